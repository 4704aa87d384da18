import type { IDIDManager, IIdentifier } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, optionalPlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { findIdentifier } from '../../../proofs/managed/identifiers.js'
import type { DIDRecordStorage } from '../../record-storage.js'
import { addressOf, locationOfUrl, requireLocation } from '../../web/address.js'
import { whoisUrlOf, withImplicitServices } from '../../web/implicit-services.js'
import { fileUrlOf, type WebLocation } from '../../web/location.js'
import { documentOfIdentifier } from '../../web/managed-document.js'
import { isLogDid } from '../identifier.js'
import { withAliases } from './document-edits.js'
import { folderOf, LogRecords, type ManagedLog } from './log-records.js'
import type { IDidHostedFile, IDidWebvhFilesResult } from './methods.js'
import { storedWhois } from './whois-record.js'

/** In the order of publication: witnesses' proofs must be there before the entries that they approve. */
export const HOSTED_FILES = ['did-witness.json', 'did.jsonl', 'did.json', 'whois.vp'] as const
type FileName = (typeof HOSTED_FILES)[number]
type Content = Omit<IDidHostedFile, 'url'>

function urlOf(location: WebLocation, name: FileName): string {
  return name === 'whois.vp' ? whoisUrlOf(location) : fileUrlOf(location, name)
}

/** The head of a log that is live at a location, as opposed to one that has ended or moved away. */
function liveHead(log: ManagedLog | undefined, location: WebLocation): ManagedLog['head'] {
  const version = log?.head?.version
  return version && !version.parameters.deactivated && folderOf(version.did) === fileUrlOf(location, '')
    ? log.head
    : undefined
}

function parallelDocument(document: DIDDocument, location: WebLocation): DIDDocument {
  const prefix = document.id.split(':', 3).join(':')
  const json = JSON.stringify(withImplicitServices(document, location)).replaceAll(`${prefix}:`, 'did:web:')
  return withAliases(JSON.parse(json), document.id)
}

const documentFile = (document: DIDDocument): Content => ({
  contentType: 'application/did+ld+json',
  body: `${JSON.stringify(document, null, 2)}\n`,
})

/** The public files of the DIDs that an agent manages. Without a store there are only did:web documents. */
export class HostedFiles {
  readonly #records?: LogRecords

  constructor(
    private readonly agent: AnyAgent | undefined,
    store: DIDRecordStorage | undefined,
  ) {
    this.#records = store && new LogRecords(store)
  }

  async at(url: string): Promise<IDidHostedFile | undefined> {
    const name = HOSTED_FILES.find((file) => url.endsWith(`/${file}`))
    if (!name) return undefined
    let location: WebLocation
    let canonical: string
    try {
      const folder = url.slice(0, -name.length)
      location = locationOfUrl(folder)
      canonical = urlOf(location, name)
      // Only the files of a DID with no path lie in /.well-known, and they lie nowhere else.
      if (folder.endsWith('/.well-known/') !== canonical.endsWith(`/.well-known/${name}`)) return undefined
    } catch {
      return undefined
    }
    const content = await this.#content(location, name, await this.#records?.servedAt(fileUrlOf(location, '')))
    return content && { url: canonical, ...content }
  }

  /** All from one reading of the log, so that they belong together. */
  async of(did: string): Promise<IDidWebvhFilesResult> {
    const location = requireLocation(did)
    const log = await this.#records?.servedAt(fileUrlOf(location, ''))
    if (!(isLogDid(did) ? log?.dids.includes(did) : await this.#plainWeb(location))) {
      throw new DidStatusError(
        'not_found',
        `${quote(did)} is not managed by this agent, or still awaits its witnesses.`,
      )
    }
    const result: IDidWebvhFilesResult = { files: [], absent: [] }
    for (const name of HOSTED_FILES) {
      const content = await this.#content(location, name, log)
      if (content) result.files.push({ url: urlOf(location, name), ...content })
      else if (log || name === 'whois.vp') result.absent.push(urlOf(location, name))
    }
    return result
  }

  async #content(location: WebLocation, name: FileName, log: ManagedLog | undefined): Promise<Content | undefined> {
    if (name === 'did.jsonl') {
      return log && { contentType: 'text/jsonl', body: log.text, maxAgeSeconds: log.head!.version.parameters.ttl }
    }
    if (name === 'did-witness.json') {
      if (!log?.witnessProofs.length) return undefined
      // A cached copy could lack the proofs for a newer log.
      return { contentType: 'application/json', body: `${JSON.stringify(log.witnessProofs)}\n`, maxAgeSeconds: 0 }
    }
    const head = liveHead(log, location)
    const plain = await this.#plainWeb(location)
    if (name === 'whois.vp') {
      const whois = this.#records && (await storedWhois(this.#records.store, location))
      const isCurrent = whois && (whois.did === head?.version.did || whois.did === plain?.did)
      return isCurrent ? { contentType: whois.contentType, body: whois.body } : undefined
    }
    // A did:web that was there first may have issued credentials, so a log beside it does not replace its keys.
    if (plain) return documentFile(documentOfIdentifier(plain))
    if (!head || !log?.parallelWeb) return undefined
    return {
      ...documentFile(parallelDocument(head.document as DIDDocument, location)),
      maxAgeSeconds: head.version.parameters.ttl,
    }
  }

  async #plainWeb(location: WebLocation): Promise<IIdentifier | undefined> {
    const manager = this.agent && optionalPlugin<IDIDManager>(this.agent, 'didManagerGet')
    return manager && findIdentifier(manager, `did:web:${addressOf(location)}`)
  }
}
