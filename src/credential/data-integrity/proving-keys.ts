import type { VerificationMethod } from 'did-resolver'
import type { PublicKey } from '../../keys/public-key.js'
import { keyOfMethod } from '../../keys/verification-method.js'
import type { SecuredDocument } from '../../proofs/secured-document.js'

// Looking a proof's key up a second time could give another key: the signer decides what their DID resolves to.
const proven = new WeakMap<SecuredDocument, VerificationMethod[]>()

export function noteProvingMethods(presentation: SecuredDocument, methods: VerificationMethod[]): void {
  proven.set(presentation, methods)
}

/** The keys that verified a presentation's embedded proofs. None if someone else's provider verified it. */
export function provingKeysOf(presentation: SecuredDocument): PublicKey[] {
  return (proven.get(presentation) ?? []).map(keyOfMethod)
}
