import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'
import { documentOfIdentifier } from '../../did/web/managed-document.js'
import { findIdentifier } from '../../proofs/managed/identifiers.js'
import { recordedDid } from '../../proofs/managed/records.js'

/** The document of a DID that the service manages. It may not reach its own public address from inside. */
export async function ownDocument(
  did: string,
  agent: AnyAgent,
): Promise<{ document?: DIDDocument; deactivated?: boolean } | undefined> {
  if (!did.startsWith('did:web:')) return recordedDid(agent, did)
  const identifier = await findIdentifier(agent, did)
  return identifier && { document: documentOfIdentifier(identifier) }
}
