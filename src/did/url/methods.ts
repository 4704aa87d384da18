import type { IAgentContext, IPluginMethodMap, IResolver } from '@veramo/core-types'

type Context = IAgentContext<IResolver>

/** A DID URL to look up. */
export interface IDidUrlArgs {
  didUrl: string
  /** Passed on to the resolver. */
  options?: Record<string, unknown>
}

/** A DID URL to dereference. */
export interface IDidDereferenceArgs extends IDidUrlArgs {
  /** The most that a file may hold. Default `limits.didDocumentBytes`; never above `limits.statusListDownloadBytes`. */
  maxBytes?: number
}

/** The media type of the content, or why there is none. */
export interface IDidUrlMetadata {
  contentType?: string
  /** Such as `invalidDidUrl`, `notFound` or `invalidPresentation`, or the resolver's error. */
  error?: string
  message?: string
  warnings?: string[]
}

/** What a DID URL stands for, with the names of DID Core. */
export interface IDidDereferenceResult {
  dereferencingMetadata: IDidUrlMetadata
  /** A document, a part of one or a presentation; a service's URL; or a file's text. `null` after an error. */
  contentStream: Record<string, unknown> | string | null
  /** The DID document's metadata, or a file's `url` and `encoding`, which is `utf-8` or `base64url`. */
  contentMetadata: Record<string, unknown>
}

/** A DID to resolve, and the form that its document is wanted in. */
export interface IDidResolveRepresentationArgs extends IDidUrlArgs {
  /** `application/did+ld+json` (the default) or `application/did+json`. */
  accept?: string
}

/** A DID document as text. */
export interface IDidResolveRepresentationResult {
  didResolutionMetadata: IDidUrlMetadata
  /** Empty if there is no document. */
  didDocumentStream: string
  didDocumentMetadata: Record<string, unknown>
}

/** A JWT, and what is required of it. */
export interface IDidVerifyJwtArgs {
  jwt: string
  /** Your own name or names. The token's `aud` must hold one; a token with an `aud` is refused without it. */
  audience?: string | string[]
  /** The DID that must have issued it. By default any DID. */
  issuer?: string
  /** What the issuer's DID document must list the key under. Default `authentication`. */
  relationship?: 'authentication' | 'assertionMethod' | 'capabilityInvocation' | 'capabilityDelegation'
  /** Refuses a token whose `iat` is older than this, or missing. */
  maxAgeSeconds?: number
  /** The leeway for all times. By default there is none for `exp`, and 300 for `nbf` and `iat`. */
  clockToleranceSeconds?: number
}

/** Why a JWT is refused. */
export interface IDidVerifyJwtError {
  errorCode: string
  message: string
}

/** The verdict. The claims are given only if they are verified. */
export interface IDidVerifyJwtResult {
  verified: boolean
  issuer?: string
  /** The id of the verification method that signed. */
  kid?: string
  header?: Record<string, unknown>
  payload?: Record<string, unknown>
  warnings?: string[]
  error?: IDidVerifyJwtError
}

/** DID URLs, representations and JWTs, for every DID method that the agent resolves. */
export interface IDIDUrl extends IPluginMethodMap {
  /** Gives what a DID URL stands for: a document, a fragment, a service's URL, a file, or a verified whois. */
  didDereference(args: IDidDereferenceArgs, context: Context): Promise<IDidDereferenceResult>

  /** Gives a DID document as `application/did+json` or `application/did+ld+json`. */
  didResolveRepresentation(
    args: IDidResolveRepresentationArgs,
    context: Context,
  ): Promise<IDidResolveRepresentationResult>

  /** Checks a JWT against its issuer's DID: the key and its relationship, the audience and the times. */
  didVerifyJwt(args: IDidVerifyJwtArgs, context: Context): Promise<IDidVerifyJwtResult>
}
