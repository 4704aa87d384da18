import type { IAgentContext, IPluginMethodMap, TKeyType } from '@veramo/core-types'

/** Which DID gets a new signing key, and what becomes of the old one. */
export interface IDidRotateSigningKeyArgs {
  /** A did:web, did:webvh, did:tdw or did:dht that the agent manages. */
  did: string
  /** The type of the key to make: `Ed25519`, `Secp256r1` or `Secp256k1`. By default that of the old key. */
  keyType?: TKeyType
  /** The `kid` of a key in the KMS, to use in place of a new one. */
  keyRef?: string
  /** Removes the old key from the document, so that nothing it has signed verifies any more. */
  compromised?: boolean
}

/** The outcome of a rotation. */
export interface IDidRotateSigningKeyResult {
  did: string
  /** The new signing key. */
  kid: string
  /** The key that signed until now. Absent if none did, or if `keyRef` named it. */
  previousKid?: string
  /** True while the change awaits the witnesses of a did:webvh. The old key signs until they approve. */
  pending: boolean
}

/** Changes the key with which a DID signs. */
export interface IDIDKeyRotation extends IPluginMethodMap {
  /** Adds a key to a DID's document, and has it sign the DID's credentials and status lists from now on. */
  didRotateSigningKey(
    args: IDidRotateSigningKeyArgs,
    context: IAgentContext<IPluginMethodMap>,
  ): Promise<IDidRotateSigningKeyResult>
}
