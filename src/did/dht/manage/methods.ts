import type { IAgentContext, IDIDManager, IPluginMethodMap } from '@veramo/core-types'

/** Names one did:dht. */
export interface IDidDhtArgs {
  did: string
}

/** The arguments of `didDhtRepublish`. */
export interface IDidDhtRepublishArgs {
  /** By default every did:dht in the store. One that is not in the store is fetched from the network first. */
  did?: string
}

/** The outcome of `didDhtRepublish`. */
export interface IDidDhtRepublishResult {
  /** How many DIDs at least one destination took. */
  published: number
  /** How many DIDs could not be published. */
  failed: number
  /** The first 100 of those, and why. */
  failures: { did: string; message: string }[]
  /** Present if the store has more DIDs than can be kept alive at the pace of this round. */
  warnings?: string[]
}

/** The disclosure that `didDhtDisclose` gives. */
export interface IDidDhtDiscloseResult {
  /** The full DID document. */
  document: { id: string; [member: string]: unknown }
  /** 32 bytes as unpadded base64url. */
  salt: string
}

/** The outcome of `didDhtRotate`. */
export interface IDidDhtRotateResult {
  /** The new DID. */
  did: string
  previousDid: string
}

/** The outcome of `didDhtDeactivate`. */
export interface IDidDhtDeactivateResult {
  did: string
  deactivated: true
}

/** The arguments of `didDhtRotate`. */
export interface IDidDhtRotateArgs {
  /** The DID to leave. */
  did: string
  /** An alias for the new DID. */
  alias?: string
  kms?: string
  /** `link`, the default, makes the new DID the controller of the old one. */
  previousAction?: 'link' | 'deactivate' | 'keep'
  /** Options of `didManagerCreate`, in place of what the new DID would take over. */
  options?: object
}

/**
 * The agent methods of `DhtDIDPlugin`.
 *
 * @example createAgent<IDIDManager & IDhtDID>({ plugins })
 */
export interface IDhtDID extends IPluginMethodMap {
  /**
   * Publishes signed items again, because the DHT forgets them after about two hours. It needs no private key. For one
   * DID a failure is thrown; for all of them failures are counted.
   */
  didDhtRepublish(args?: IDidDhtRepublishArgs): Promise<IDidDhtRepublishResult>

  /** Gives the full document and salt of a disclosable DID, to hand over or to host at its URL. */
  didDhtDisclose(args: IDidDhtArgs): Promise<IDidDhtDiscloseResult>

  /** Creates a DID with new keys that succeeds the given one and carries its signature. */
  didDhtRotate(args: IDidDhtRotateArgs, context: IAgentContext<IDIDManager>): Promise<IDidDhtRotateResult>

  /** Ends a DID for good. Unlike `didManagerDelete`, it keeps the identifier and its keys. */
  didDhtDeactivate(args: IDidDhtArgs, context: IAgentContext<IDIDManager>): Promise<IDidDhtDeactivateResult>
}
