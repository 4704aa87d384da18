import { DidStatusError, quote } from './errors.js'

/** `'strict'` enforces the specifications. `'compat'` also accepts known departures, and reports each as a warning. */
export type Validation = 'strict' | 'compat'

export interface NetworkOptions {
  /** Replaces the built-in client. Name look-up and address checks become its job; the limits still apply. */
  fetch?: typeof fetch
  /** Admits loopback, private ranges, `localhost` DIDs and plain HTTP, for development and intranets. */
  allowPrivate?: boolean
  /** The time for one request, with its redirects and its body. Takes precedence over `limits.requestMs`. */
  timeoutMs?: number
}

/** Input past a limit is refused before it costs memory. */
export interface Limits {
  requestMs: number
  redirects: number
  statusListDownloadBytes: number
  statusListInflatedBytes: number
  cachedListsBytes: number
  didDocumentBytes: number
  didLogBytes: number
  didLogEntries: number
  statusEntries: number
  presentationCredentials: number
  /** The depth of JSON and CBOR. */
  nesting: number
}

/** The options that resolvers, providers and `StatusVerifier` share. */
export interface SharedOptions {
  validation?: Validation
  network?: NetworkOptions
  limits?: Partial<Limits>
}

/** `SharedOptions` with the defaults filled in. */
export interface Settings {
  validation: Validation
  network: NetworkOptions
  limits: Limits
}

const MiB = 1024 * 1024
// Timers overflow beyond this.
const MAX_REQUEST_MS = 2 ** 31 - 1

export const DEFAULT_LIMITS: Readonly<Limits> = {
  requestMs: 10_000,
  redirects: 3,
  statusListDownloadBytes: 16 * MiB,
  statusListInflatedBytes: 64 * MiB,
  cachedListsBytes: 256 * MiB,
  didDocumentBytes: MiB,
  didLogBytes: 32 * MiB,
  didLogEntries: 20_000,
  statusEntries: 32,
  presentationCredentials: 256,
  nesting: 64,
}

export function settingsFrom({ validation = 'strict', network = {}, limits }: SharedOptions = {}): Settings {
  if (validation !== 'strict' && validation !== 'compat') {
    throw new DidStatusError('invalid_setup', `validation is ${quote(validation)}; use 'strict' or 'compat'.`)
  }
  // The text 'false', as an environment variable gives it, would otherwise open the guard.
  if (network.allowPrivate !== undefined && typeof network.allowPrivate !== 'boolean') {
    throw new DidStatusError('invalid_setup', `network.allowPrivate is ${quote(network.allowPrivate)}; use a boolean.`)
  }
  const merged = { ...DEFAULT_LIMITS }
  for (const [name, value] of Object.entries({ ...limits, requestMs: network.timeoutMs ?? limits?.requestMs })) {
    if (value === undefined) continue
    if (!Object.hasOwn(merged, name)) {
      throw new DidStatusError('invalid_setup', `${quote(name)} is no limit; use ${Object.keys(merged).join(', ')}.`)
    }
    const least = name === 'redirects' ? 0 : 1
    if (!Number.isSafeInteger(value) || value < least) {
      throw new DidStatusError('invalid_setup', `The limit ${name} is ${quote(value)}; use an integer from ${least}.`)
    }
    merged[name as keyof Limits] = value
  }
  merged.requestMs = Math.min(merged.requestMs, MAX_REQUEST_MS)
  return { validation, network, limits: merged }
}
