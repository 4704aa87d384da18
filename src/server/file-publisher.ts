import { readFile } from 'node:fs/promises'
import path from 'node:path'
import { DidStatusError, quote, wrapError } from '../base/errors.js'
import { KeyedQueue } from '../base/keyed-queue.js'
import type { SignedStatusList, StatusListPublisher } from '../status/manager/list-types.js'
import { writeAtomically } from './write-atomically.js'

export interface FilePublisherOptions {
  /** The folder that a web server serves at the manager's `baseUrl`. */
  directory: string
  /** A list's path inside the folder. By default its id. */
  pathOf?: (list: SignedStatusList) => string
}

const writesInTurn = new KeyedQueue()

/** The note about the list in a file. One that is missing or damaged is written anew. */
async function readNote(file: string): Promise<Partial<SignedStatusList>> {
  try {
    return { ...JSON.parse(await readFile(file, 'utf8')) }
  } catch (error) {
    if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT') return {}
    throw error
  }
}

/**
 * Writes each signed list to a file, atomically, and never over a newer one. Beside `name` it keeps `.name.json`, with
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
    const file = this.#fileOf(list)
    try {
      await writesInTurn.run(file, () => this.#write(file, list, signal))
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

  async #write(file: string, { body, encoding, ...note }: SignedStatusList, signal?: AbortSignal): Promise<void> {
    const noteFile = path.join(path.dirname(file), `.${path.basename(file)}.json`)
    const present = await readNote(noteFile)
    if (present.uri !== undefined && present.uri !== note.uri) {
      throw new Error(`It holds the list ${quote(present.uri)}; give each list a path of its own.`)
    }
    // A list's time rises with every signature, also where its version stays the same.
    if (Date.parse(present.issuedAt ?? '') > Date.parse(note.issuedAt)) return
    // The note comes first. After a crash between the two, this list is still due, and an older one is kept out.
    await writeAtomically(noteFile, `${JSON.stringify(note)}\n`, { signal })
    await writeAtomically(file, Buffer.from(body, encoding), { signal })
  }
}
