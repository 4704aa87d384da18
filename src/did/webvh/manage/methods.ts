import type { IAgentContext, IPluginMethodMap } from '@veramo/core-types'

type Context = IAgentContext<IPluginMethodMap>

/** Names a DID that the agent manages. */
export interface IDidWebvhArgs {
  did: string
}

/** One item of `did-witness.json`. */
export interface IDidWebvhWitnessProofs {
  versionId: string
  proof: Record<string, unknown>[]
}

/** What a controller sends to a witness. */
export interface IDidWebvhWitnessArgs {
  /** The did:key that is asked to approve. */
  witness: string
  /** The whole log, with the proposed entry as its last line. */
  log: string
  /** The contents of `did-witness.json`, which approve the earlier entries. */
  witnessProofs?: IDidWebvhWitnessProofs[]
}

/** A witness's approval. */
export interface IDidWebvhWitnessResult {
  versionId: string
  proof: Record<string, unknown>
}

/** An entry that awaits its witnesses. */
export interface IDidWebvhPending {
  versionId: string
  threshold: number
  approvedBy: string[]
  /** The witnesses that have not signed. */
  missing: string[]
  /** The log with the entry as its last line, for `didWebvhWitness`. */
  log: string
}

/** The state of a managed log. */
export interface IDidWebvhState {
  /** The current DID, which differs from the one asked for after a move. */
  did: string
  /** The last published version. Absent while the first entry awaits its witnesses. */
  versionId?: string
  document?: Record<string, unknown>
  deactivated: boolean
  /** The `kid`s of the keys that may update the DID. */
  updateKeyRefs: string[]
  /** The `kid`s of the keys that pre-rotation has committed to. */
  nextKeyRefs: string[]
  /** The contents of `did.jsonl`. */
  log: string
  /** The contents of `did-witness.json`. */
  witnessProofs: IDidWebvhWitnessProofs[]
  pending?: IDidWebvhPending
  /** The entries that were discarded since the last published one. */
  discarded?: IDidWebvhPending[]
}

/** Proofs for the entry that awaits its witnesses. */
export interface IDidWebvhAddWitnessProofsArgs {
  did: string
  proofs: Record<string, unknown>[]
  /** The `versionId` of a discarded entry, to make that the pending one again first. */
  restore?: string
}

/** What a DID says about itself at `<did>/whois`. */
export interface IDidWebvhPublishWhoisArgs {
  /** A managed did:webvh, did:tdw or did:web. */
  did: string
  /** At least one must be about the DID. An empty list takes the presentation down. */
  credentials: (string | Record<string, unknown>)[]
  /** By default a JCS Data Integrity proof if the agent can make one with the DID's keys, and otherwise a JWT. */
  proofFormat?: string
  keyRef?: string
}

/** A public file of a DID. */
export interface IDidHostedFile {
  url: string
  contentType: string
  body: string
  /** The longest that caches may keep it, if the DID sets a limit. */
  maxAgeSeconds?: number
}

/** Names a file by its public address. */
export interface IDidWebvhGetFileArgs {
  url: string
}

/** The file, if there is one. */
export interface IDidWebvhFileResult {
  file?: IDidHostedFile
}

/** The files of a DID, in the order in which they must be published. */
export interface IDidWebvhFilesResult {
  files: IDidHostedFile[]
  /** The URLs of files that it no longer has, or never had. */
  absent: string[]
}

/** What did:webvh needs beyond `DIDManager`: witnesses, whois, and the files to host. */
export interface IWebvhDID extends IPluginMethodMap {
  /** Gives a managed DID's log, its update keys and any entry that awaits witnesses. */
  didWebvhGet(args: IDidWebvhArgs, context: Context): Promise<IDidWebvhState>

  /** Acts as a witness: verifies a log and signs its last entry. It never signs two branches of one log. */
  didWebvhWitness(args: IDidWebvhWitnessArgs, context: Context): Promise<IDidWebvhWitnessResult>

  /** Adds witnesses' proofs to the pending entry, and publishes it once they reach the threshold. */
  didWebvhAddWitnessProofs(args: IDidWebvhAddWitnessProofsArgs, context: Context): Promise<IDidWebvhState>

  /** Drops the entry that awaits witnesses. */
  didWebvhDiscardPending(args: IDidWebvhArgs, context: Context): Promise<IDidWebvhState>

  /** Builds and signs `whois.vp` from credentials about the DID, and keeps it for hosting. */
  didWebvhPublishWhois(args: IDidWebvhPublishWhoisArgs, context: Context): Promise<IDidWebvhFileResult>

  /** Gives the file that belongs at a URL. */
  didWebvhGetFile(args: IDidWebvhGetFileArgs, context: Context): Promise<IDidWebvhFileResult>

  /** Gives every file of a managed did:webvh, did:tdw or did:web. */
  didWebvhGetFiles(args: IDidWebvhArgs, context: Context): Promise<IDidWebvhFilesResult>
}
