import { readFile } from 'node:fs/promises'
import path from 'node:path'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { KeyedQueue } from '../base/keyed-queue.js'
import { DEFAULT_LIMITS } from '../base/options.js'
import { liesInFuture } from '../status/manager/clock.js'
import type { PublishedStatusList, SignedStatusList, StatusListPublisher } from '../status/manager/list-types.js'
import { checkSuccession } from '../status/manager/succession.js'
import { writeAtomically } from './write-atomically.js'

export interface FilePublisherOptions {
  /** The folder that a web server serves at the manager's `baseUrl`. */
  directory: string
  /** A list's path inside the folder. By default its id. */
  pathOf?: (list: SignedStatusList) => string
}

const writesInTurn = new KeyedQueue()

const noteFileOf = (file: string): string => path.join(path.dirname(file), `.${path.basename(file)}.json`)

function readIfPresent(file: string): Promise<Buffer | undefined> {
  return readFile(file).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error
    return undefined
  })
}

/** The note about the list in a file. One that is missing or damaged is written anew. */
async function readNote(file: string): Promise<Partial<SignedStatusList>> {
  const text = await readIfPresent(noteFileOf(file))
  try {
    return { ...JSON.parse(String(text)) }
  } catch {
    return {}
  }
}

async function readPublished(
  file: string,
  { uri }: SignedStatusList,
): Promise<PublishedStatusList & { issuedAt: number }> {
  const note = await readNote(file)
  if (note.uri !== undefined && note.uri !== uri) {
    throw new Error(`It holds the list ${quote(note.uri)}; give each list a path of its own.`)
  }
  return { body: (await readIfPresent(file)) ?? '', version: note.version, issuedAt: Date.parse(note.issuedAt ?? '') }
}

/**
 * Writes each signed list to a file, atomically, and never over a newer one or over a revocation that it lacks.
 * Beside `name` it keeps `.name.json`, with
 * the list's media type, version and times.
 *
 * @example new StatusListManager({ store, baseUrl, publishers: [new FilePublisher({ directory: '/var/www/status' })] })
 */
export class FilePublisher implements StatusListPublisher {
  readonly #directory: string
  readonly #pathOf: (list: SignedStatusList) => string

  constructor(options: FilePublisherOptions) {
    const { directory, pathOf = ({ listId }: SignedStatusList) => listId } = options ?? {}
    if (typeof directory !== 'string' || !directory || typeof pathOf !== 'function') {
      const usage = "pass { directory: '/var/www/status' }, with a function as pathOf if you give one"
      throw new DidStatusError('invalid_setup', `FilePublisher was given ${quote(options)}; ${usage}.`)
    }
    this.#directory = path.resolve(directory)
    this.#pathOf = pathOf
  }

  async publish(list: SignedStatusList, { signal }: { signal?: AbortSignal } = {}): Promise<void> {
    await this.#inTurn(list, (file) => this.#write(file, list, signal))
  }

  async getPublished(list: SignedStatusList): Promise<PublishedStatusList | undefined> {
    const { body, version } = await this.#inTurn(list, (file) => readPublished(file, list))
    return body.length === 0 && version === undefined ? undefined : { body, version }
  }

  async #inTurn<T>(list: SignedStatusList, task: (file: string) => Promise<T>): Promise<T> {
    const file = this.#fileOf(list)
    try {
      return await writesInTurn.run(file, () => task(file))
    } catch (cause) {
      throw wrapError('publish_failed', `Writing ${quote(file)} failed`, cause)
    }
  }

  #fileOf(list: SignedStatusList): string {
    const name = this.#pathOf(list)
    // A leading dot rules out .., and our own notes and temporary files.
    const isInside = typeof name === 'string' && !/(^|[/\\])\.|[/\\]$|^$|\0/.test(name)
    if (isInside) return path.join(this.#directory, name)
    const rule = 'use a file inside the directory, with no part that starts with a dot'
    throw new DidStatusError('invalid_setup', `The path of the list ${quote(list.listId)} is ${quote(name)}; ${rule}.`)
  }

  async #write(file: string, list: SignedStatusList, signal?: AbortSignal): Promise<void> {
    const { body, encoding, ...note } = list
    const present = await readPublished(file, list)
    await checkSuccession(present, list, DEFAULT_LIMITS)
    // Within a version, a list's time rises with every signature, unless a wrong clock has dated one.
    const isSuperseded = present.version === list.version && present.issuedAt > Date.parse(list.issuedAt)
    if (isSuperseded && !liesInFuture(present.issuedAt, Date.now())) return
    // The note comes first. After a crash between the two, this list is still due, and an older one is kept out.
    await writeAtomically(noteFileOf(file), `${JSON.stringify(note)}\n`, { signal })
    await writeAtomically(file, Buffer.from(body, encoding), { signal })
  }
}
