import type { DIDResolutionOptions, DIDResolver, Resolvable } from 'did-resolver'
import { DidStatusError, quote } from '../../base/errors.js'
import { type Settings, settingsFrom } from '../../base/options.js'
import { SingleFlight } from '../../net/single-flight.js'
import { resolverFor, type ResolverOptions } from '../resolution.js'
import { checkHost } from '../web/location.js'
import { LogFetcher } from './fetch-log.js'
import { HistoryCache } from './history-cache.js'
import { type LogDid, parseLogDid } from './identifier.js'
import { KeyedQueue } from '../../base/keyed-queue.js'
import { changeMark } from '../recent-changes.js'
import { type History, verifyLog } from './log/verify-log.js'
import { resultOf } from './result.js'
import { versionRequestOf } from './select-version.js'
import { AS_WITNESS, witnessKeysFrom } from './witness-keys.js'

/** Fetches and verifies logs, and remembers them. */
class Histories {
  readonly #cache = new HistoryCache()
  readonly #flights = new SingleFlight<History>()
  readonly #queue = new KeyedQueue()
  readonly #fetcher: LogFetcher

  constructor(
    private readonly settings: Settings,
    private readonly cacheSeconds: number,
  ) {
    if (typeof cacheSeconds !== 'number' || !(cacheSeconds >= 0)) {
      throw new DidStatusError('invalid_setup', `cacheSeconds is ${quote(cacheSeconds)}; use a number from 0.`)
    }
    this.#fetcher = new LogFetcher(settings)
  }

  async get(did: string, options: DIDResolutionOptions, resolver: Resolvable): Promise<History> {
    const parsed = parseLogDid(did)
    checkHost(parsed.location, this.settings.network.allowPrivate)
    const localChange = changeMark(parsed.scid)
    const cached = options.noCache === true ? undefined : this.#cache.get(did)
    if (cached?.localChange === localChange && Date.now() < cached.until) return cached.history
    // A witness's DID may be the very one that is waiting for it, so it does not join the queue.
    if (options[AS_WITNESS]) return this.#load(did, parsed)
    // In turn, or a slow answer from before a change would look like a log that has shrunk.
    return this.#flights.run(`${localChange} ${did}`, () =>
      this.#queue.run(`${parsed.scid}:${parsed.address}`, () => this.#load(did, parsed, resolver)),
    )
  }

  async #load(did: string, { scid, location }: LogDid, resolver?: Resolvable): Promise<History> {
    const localChange = changeMark(scid)
    const { text, freshSeconds } = await this.#fetcher.log(location)
    this.#cache.expire(did)
    const history = await verifyLog(text, {
      ...this.settings,
      known: this.#cache.get(did)?.history,
      witnessFile: () => this.#fetcher.witnessFile(location),
      witnessKey: resolver && witnessKeysFrom(resolver),
    })
    const { versions, failure } = history
    if (!versions.some((version) => version.did === did)) {
      const detail = `No entry of the DID log has the id ${quote(did)}; it is the log of ${quote(versions.at(-1)?.did)}.`
      throw failure ?? new DidStatusError('invalid_did', detail)
    }
    this.#cache.checkContinues(did, history)
    const seconds = Math.min(this.cacheSeconds, freshSeconds, versions.at(-1)!.parameters.ttl)
    if (!failure) this.#cache.set(did, { history, localChange, until: Date.now() + 1000 * seconds })
    return history
  }
}

const PROBLEMS: Record<string, { type: string; title: string }> = {
  invalidDid: { type: 'https://www.w3.org/ns/did#INVALID_DID', title: 'The DID or its log is invalid.' },
  notFound: { type: 'https://www.w3.org/ns/did#NOT_FOUND', title: 'The DID or the version was not found.' },
}

function logResolver(method: LogDid['method'], histories: Histories, { limits }: Settings): DIDResolver {
  return async (didUrl, parsed, resolver, given) => {
    const resolve = resolverFor(method, async ({ did, query }, options) => {
      const request = versionRequestOf(query, options)
      return resultOf(did, await histories.get(did, options, resolver), request, limits)
    })
    const result = await resolve(didUrl, parsed, resolver, given)
    const { error, message } = result.didResolutionMetadata
    if (error && PROBLEMS[error]) result.didResolutionMetadata.problemDetails = { ...PROBLEMS[error], detail: message }
    return result
  }
}

/** Both methods with one cache, so that its bound holds for the two together. */
export function getLogResolvers(options?: ResolverOptions): Record<LogDid['method'], DIDResolver> {
  const settings = settingsFrom(options, ['cacheSeconds'])
  const histories = new Histories(settings, options?.cacheSeconds ?? 60)
  return { webvh: logResolver('webvh', histories, settings), tdw: logResolver('tdw', histories, settings) }
}

/**
 * Resolves did:webvh 0.5 and 1.0, verifying the whole history.
 *
 * @example new DIDResolverPlugin(getDidWebvhResolver())
 */
export function getDidWebvhResolver(options?: ResolverOptions): { webvh: DIDResolver } {
  return { webvh: getLogResolvers(options).webvh }
}

/**
 * Resolves did:tdw 0.3 and 0.4, verifying the whole history.
 *
 * @example new DIDResolverPlugin(getDidTdwResolver({ validation: 'compat' }))
 */
export function getDidTdwResolver(options?: ResolverOptions): { tdw: DIDResolver } {
  return { tdw: getLogResolvers(options).tdw }
}
