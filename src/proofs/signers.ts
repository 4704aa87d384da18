import { DidStatusError, quote } from '../base/errors.js'
import type { SharedOptions } from '../base/options.js'
import { type DidSignatureCheck, verifyDidSignature } from './did-signature.js'
import type { Signed } from './jws.js'

export type SignerOptions = SharedOptions

/** Knows where each kind of signer publishes its keys. */
export class Signers {
  constructor(_options?: SignerOptions) {}

  /** Checks that `check.signer` made the signature. */
  async verify(signed: Signed, check: DidSignatureCheck): Promise<void> {
    if (!check.signer.startsWith('did:')) {
      throw new DidStatusError('invalid_signature', `No keys are known for ${quote(check.signer)}, which is not a DID.`)
    }
    await verifyDidSignature(signed, check)
  }
}
