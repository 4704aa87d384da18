import type { IDIDManager, TAgent } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import type { DhtRecordData } from '../../did/dht/manage/state.js'
import type { DIDRecordStorage } from '../../did/record-storage.js'
import { documentOfIdentifier } from '../../did/web/managed-document.js'
import type { IWebvhDID } from '../../did/webvh/manage/methods.js'

/**
 * The document of a DID that the service manages, from its database. Signing looks the issuer's key up in it, and must
 * not wait for a gateway, or for a public address that the service may not reach from inside.
 */
export async function ownDocument(
  did: string,
  agent: TAgent<IDIDManager & IWebvhDID>,
  records: DIDRecordStorage,
): Promise<{ document: DIDDocument; deactivated?: boolean } | undefined> {
  const method = /^did:(web|webvh|dht):/.exec(did)?.[1]
  if (method === 'dht') return (await records.get<DhtRecordData>(did))?.data.state
  const identifier =
    method && (await agent.didManagerFind({ provider: `did:${method}` })).find((own) => own.did === did)
  if (!identifier) return undefined
  if (method === 'web') return { document: documentOfIdentifier(identifier) }
  const { document, deactivated } = await agent.didWebvhGet({ did })
  return document && { document: document as DIDDocument, deactivated }
}
