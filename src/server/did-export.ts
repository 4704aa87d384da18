import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import type { AnyAgent } from '../base/agent.js'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../base/errors.js'
import { decodeText } from '../base/text.js'
import type { DIDRecordStorage } from '../did/record-storage.js'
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

const exportsInTurn = new KeyedQueue()

/** Resolvers refuse a log that has shrunk, and another DID's log may be its only copy. */
async function checkExtends(file: string, log: string): Promise<void> {
  const present = await readFile(file).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error
  })
  if (!present || log.startsWith(decodeText(present).replace(/\s*\n\s*/g, '\n'))) return
  throw new DidStatusError('conflict', `${quote(file)} holds entries that this log lacks; move it away to replace it.`)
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
    const { files, absent } = await (await fileSourceOf(agent, store)).of(did)
    try {
      const log = files.find(({ url }) => url.endsWith('/did.jsonl'))
      if (log) await checkExtends(pathOf(log.url), log.body)
      for (const { url, body } of files) await writeAtomically(pathOf(url), body)
      for (const url of absent) await rm(pathOf(url), { force: true })
    } catch (cause) {
      throw errorCodeOf(cause) === 'conflict'
        ? cause
        : wrapError('publish_failed', `Writing to ${quote(directory)} failed`, cause)
    }
    return files.map(({ url }) => pathOf(url))
  })
}
