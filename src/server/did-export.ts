import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../base/errors.js'
import { decodeText } from '../base/text.js'
import type { DIDRecordStorage } from '../did/record-storage.js'
import { isLogDid, parseLogDid } from '../did/webvh/identifier.js'
import type { IDidWebvhFilesResult } from '../did/webvh/manage/methods.js'
import { KeyedQueue } from '../base/keyed-queue.js'
import { fileSourceOf } from './did-files.js'
import { writeAtomically } from './write-atomically.js'

export interface DIDExportOptions {
  agent?: AnyAgent
  /** The store of `WebvhDIDProvider`. Not needed if the agent has `WebvhDIDPlugin`. */
  store?: DIDRecordStorage
  /** A did:webvh, did:tdw or did:web that the agent manages. */
  did: string
  /** The folder that the web server serves as `/`. */
  directory: string
}

const MAX_ROUNDS = 20
const exportsInTurn = new KeyedQueue()

async function textIn(file: string): Promise<string | undefined> {
  const present = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error
  })
  return present ? decodeText(present) : undefined
}

/** Resolvers refuse a log that has shrunk, and another DID's log may be its only copy. */
async function checkExtends(file: string, log: string): Promise<void> {
  if (log.startsWith((await textIn(file))?.replace(/\s*\n\s*/g, '\n') ?? '')) return
  throw new DidStatusError('conflict', `${quote(file)} holds entries that this log lacks; move it away to replace it.`)
}

/** True of a did:web that was in the folder before the log. A parallel one names the log in `alsoKnownAs`. */
async function isOtherDocument(file: string, scid: string): Promise<boolean> {
  return file.endsWith('did.json') && (await textIn(file))?.includes(scid) === false
}

async function write(
  { files, absent }: IDidWebvhFilesResult,
  did: string,
  pathOf: (url: string) => string,
): Promise<void> {
  const scid = isLogDid(did) ? parseLogDid(did).scid : undefined
  for (const { url, body } of files) {
    if (url.endsWith('/did.jsonl')) await checkExtends(pathOf(url), body)
    if (scid && body.includes(scid) && (await isOtherDocument(pathOf(url), scid))) {
      const detail = `${quote(pathOf(url))} is the document of another did:web; move it away to replace it.`
      throw new DidStatusError('conflict', detail)
    }
  }
  for (const { url, body } of files) await writeAtomically(pathOf(url), body)
  for (const file of absent.map(pathOf)) {
    if (!scid || !(await isOtherDocument(file, scid))) await rm(file, { force: true })
  }
}

/**
 * Writes the files that `DIDDocumentRouter` would serve into a folder, and gives their paths. Each file is replaced
 * atomically, and witnesses' proofs before the log, so a resolver never meets a state that does not verify.
 *
 * @example await exportDIDFiles({ agent, did, directory: './public' })
 */
export function exportDIDFiles({ agent, store, did, directory }: DIDExportOptions): Promise<string[]> {
  const pathOf = (url: string): string =>
    path.resolve(directory, ...new URL(url).pathname.split('/').map(decodeURIComponent))
  return exportsInTurn.run(did, async () => {
    const source = await fileSourceOf(agent, store)
    let hosted = await source.of(did)
    for (let round = 1; round <= MAX_ROUNDS; round++) {
      const failure = await write(hosted, did, pathOf).catch((cause) =>
        errorCodeOf(cause) === 'conflict'
          ? cause
          : wrapError('publish_failed', `Writing to ${quote(directory)} failed`, cause),
      )
      // Another process may have exported a newer version meanwhile, which this one has then overwritten.
      const written = JSON.stringify(hosted)
      hosted = await source.of(did)
      if (JSON.stringify(hosted) !== written) continue
      if (failure) throw failure
      return hosted.files.map(({ url }) => pathOf(url))
    }
    throw new DidStatusError('conflict', `${quote(did)} kept changing while it was exported; export it again.`)
  })
}
