import type { DIDDocument } from 'did-resolver'
import { blsKeyIn } from '../../keys/bls-key.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'

/** The document of a did:key on BLS12-381 G2, or `undefined` for another. Such a key is for signatures alone. */
export function blsDocumentOf(did: string, multikey: string): DIDDocument | undefined {
  // The other kinds of key are shorter, and are spared a second decoding.
  if (multikey.length < 100 || !blsKeyIn(multikey)) return undefined
  const id = `${did}#${multikey}`
  return {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/multikey/v1'],
    id: did,
    verificationMethod: [{ id, type: 'Multikey', controller: did, publicKeyMultibase: multikey }],
    ...Object.fromEntries(RELATIONSHIPS.filter((name) => name !== 'keyAgreement').map((name) => [name, [id]])),
  }
}
