import { mapConcurrently } from '../../../base/concurrency.js'
import { DidStatusError, messageOf, quote } from '../../../base/errors.js'
import { authoritativeGateways } from '../network/sources.js'
import type { IDidDhtRepublishResult } from './methods.js'
import { type DhtRecord, METHOD, type Publisher } from './publisher.js'
import type { DhtRecordData } from './state.js'

const PAGE = 64
const WIDTH = 8
const MAX_LISTED_FAILURES = 100
// Three more tries before the DHT's two hours are over.
const DEFAULT_INTERVAL_SECONDS = 1800
const MAX_INTERVAL_SECONDS = 86_400

export async function republishOne(publisher: Publisher, did: string): Promise<IDidDhtRepublishResult> {
  const record = await publisher.find(did)
  if (record) {
    await publisher.publishRecord(record)
  } else {
    const item = await publisher.lookUp(did)
    await publisher.publish(did, item, authoritativeGateways(did, item))
  }
  return { published: 1, failed: 0, failures: [] }
}

/** Goes through the store a page at a time. One DID's failure does not stop the others. */
export async function republishAll(publisher: Publisher, signal?: AbortSignal): Promise<IDidDhtRepublishResult> {
  const result: IDidDhtRepublishResult = { published: 0, failed: 0, failures: [] }
  async function republish(listed: DhtRecord): Promise<void> {
    if (signal?.aborted) return
    try {
      // Read again, because it may have changed while the rest of its page was sent.
      await publisher.publishRecord((await publisher.find(listed.id)) ?? listed)
      result.published++
    } catch (cause) {
      if (result.failed++ < MAX_LISTED_FAILURES) result.failures.push({ did: listed.id, message: messageOf(cause) })
    }
  }
  for (let after: string | undefined; !signal?.aborted;) {
    const page = await publisher.store.list<DhtRecordData>(METHOD, { after, limit: PAGE })
    await mapConcurrently(page, WIDTH, republish)
    if (page.length < PAGE) break
    after = page.at(-1)!.id
  }
  return result
}

/**
 * The options of `DhtDIDPlugin.startRepublishing`.
 *
 * @example plugin.startRepublishing({ intervalSeconds: 3600, onError: (error) => log.warn(error.message) })
 */
export interface DhtRepublishingOptions {
  /** From the start of one round to the start of the next. Default 1,800. */
  intervalSeconds?: number
  /** Called after each round that ran to its end. */
  onRound?: (result: IDidDhtRepublishResult) => void
  /** Called when a round could not publish every DID. The default writes to `console.error`. */
  onError?: (error: Error) => void
}

/** Runs a round at once and then at each interval, never two at a time. */
export function startRepublishing(publisher: Publisher, options: DhtRepublishingOptions): { stop(): Promise<void> } {
  const {
    intervalSeconds = DEFAULT_INTERVAL_SECONDS,
    onRound,
    onError = ({ message }) => console.error(message),
  } = options
  if (typeof intervalSeconds !== 'number' || !(intervalSeconds > 0 && intervalSeconds <= MAX_INTERVAL_SECONDS)) {
    const detail = `intervalSeconds is ${quote(intervalSeconds)}; use a number above 0, and at most ${MAX_INTERVAL_SECONDS}.`
    throw new DidStatusError('invalid_argument', detail)
  }
  const stopping = new AbortController()
  let timer: ReturnType<typeof setTimeout> | undefined
  let running: Promise<void>

  async function round(): Promise<void> {
    const result = await republishAll(publisher, stopping.signal)
    if (!stopping.signal.aborted) onRound?.(result)
    if (result.failed === 0) return
    const detail = `${result.failed} did:dht records were not republished. The first: ${result.failures[0]?.message}`
    throw new DidStatusError('publish_failed', detail)
  }
  function run(): void {
    const due = performance.now() + 1000 * intervalSeconds
    running = round()
      .catch(onError)
      // A handler that throws must not end the republishing, or the process.
      .catch(() => undefined)
      .then(() => {
        if (!stopping.signal.aborted) timer = setTimeout(run, Math.max(0, due - performance.now()))
      })
  }

  run()
  return {
    async stop() {
      stopping.abort()
      clearTimeout(timer)
      await running
    },
  }
}
