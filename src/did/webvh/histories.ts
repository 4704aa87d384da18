import type { DIDResolutionOptions, Resolvable } from 'did-resolver'
import { platform } from '#platform'
import { DidStatusError, quote } from '../../base/errors.js'
import { KeyedQueue } from '../../base/keyed-queue.js'
import type { Settings } from '../../base/options.js'
import { SingleFlight } from '../../net/single-flight.js'
import { changeMark } from '../recent-changes.js'
import { checkHost } from '../web/location.js'
import { LogFetcher, type WitnessFile } from './fetch-log.js'
import { type CachedHistory, HistoryCache } from './history-cache.js'
import { type LogDid, parseLogDid } from './identifier.js'
import { type History, verifyLog } from './log/verify-log.js'
import { approvedText, isEarlierHistory, isEarlierText, STALE_COPY_MS, staleCopyWarning } from './stale-copy.js'
import { AS_WITNESS, witnessKeysFrom } from './witness-keys.js'

type Answer = Pick<CachedHistory, 'history' | 'servedAt' | 'staleWarning'>

const names = ({ versions }: History, did: string): boolean => versions.some((version) => version.did === did)

/** A start in the future means that the clock was set back. */
const isNowBetween = (from: number, until: number): boolean => from <= Date.now() && Date.now() < until

function withWarning({ history, staleWarning }: Answer): History {
  return staleWarning ? { ...history, warnings: [...history.warnings, staleWarning] } : history
}

/** Keeps `servedAt`, so that stale answers cannot prolong the time for which they are put up with. */
function standIn(file: 'did.jsonl' | 'did-witness.json', { history, servedAt }: Answer): Answer {
  return { history, servedAt, staleWarning: staleCopyWarning(file, history) }
}

/** Fetches and verifies logs, and remembers them. */
export class Histories {
  readonly #cache = new HistoryCache()
  readonly #flights = new SingleFlight<History>()
  readonly #queue = new KeyedQueue()
  readonly #fetcher: LogFetcher

  constructor(
    private readonly settings: Settings,
    private readonly cacheSeconds: number,
  ) {
    this.#fetcher = new LogFetcher(settings)
  }

  async get(did: string, options: DIDResolutionOptions, resolver: Resolvable): Promise<History> {
    const parsed = parseLogDid(did)
    checkHost(parsed.location, this.settings.network.allowPrivate)
    const localChange = changeMark(parsed.scid)
    const cached = options.noCache === true ? undefined : this.#cache.get(parsed)
    if (
      cached?.localChange === localChange &&
      isNowBetween(cached.servedAt, cached.until) &&
      names(cached.history, did)
    ) {
      return withWarning(cached)
    }
    // A witness's DID may be the very one that is waiting for it, so it does not join the queue.
    if (options[AS_WITNESS]) return this.#load(did, parsed)
    if (platform.isolatesRequests) return this.#load(did, parsed, resolver)
    // In turn, or a slow answer from before a change would look like a log that has shrunk.
    return this.#flights.run(`${localChange} ${did}`, () =>
      this.#queue.run(`${parsed.scid}:${parsed.address}`, () => this.#load(did, parsed, resolver)),
    )
  }

  async #load(did: string, parsed: LogDid, resolver?: Resolvable): Promise<History> {
    const localChange = changeMark(parsed.scid)
    const { text, freshSeconds } = await this.#fetcher.log(parsed.location)
    this.#cache.expire(parsed)
    const answer = await this.#verify(text, parsed, resolver)
    const { versions, failure } = answer.history
    if (!names(answer.history, did)) {
      const detail = `No entry of the DID log has the id ${quote(did)}; it is the log of ${quote(versions.at(-1)?.did)}.`
      throw failure ?? new DidStatusError('invalid_did', detail)
    }
    this.#cache.checkContinues(parsed, answer.history)
    const seconds = Math.min(this.cacheSeconds, freshSeconds, versions.at(-1)!.parameters.ttl)
    const until = Math.min(
      Date.now() + 1000 * seconds,
      answer.staleWarning ? answer.servedAt + STALE_COPY_MS : Infinity,
    )
    if (!failure) this.#cache.set(parsed, { ...answer, localChange, until })
    return withWarning(answer)
  }

  /** The log that the host served or, if one of its files is a stale copy, the log that stands in for it. */
  async #verify(text: string, parsed: LogDid, resolver?: Resolvable): Promise<Answer> {
    const known = this.#cache.get(parsed)
    const servedAt = Date.now()
    const recent = known && isNowBetween(known.servedAt, known.servedAt + STALE_COPY_MS) ? known : undefined
    if (recent && isEarlierText(text, recent.history)) return standIn('did.jsonl', recent)

    let witnessFile = undefined as WitnessFile | undefined
    const check = {
      ...this.settings,
      known: known?.history,
      witnessFile: async () => (witnessFile ??= await this.#fetcher.witnessFile(parsed.location)).content,
      witnessKey: resolver && witnessKeysFrom(resolver),
    }
    const history = await verifyLog(text, check)
    if (recent && isEarlierHistory(history, recent.history)) return standIn('did.jsonl', recent)

    const approved = recent && witnessFile?.mayBeStale && approvedText(history, recent.history)
    const part = approved && (await verifyLog(approved, check))
    return part && !part.failure ? standIn('did-witness.json', { ...recent, history: part }) : { history, servedAt }
  }
}
