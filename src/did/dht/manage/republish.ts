import { DidStatusError, quote } from '../../../base/errors.js'
import { authoritativeGateways } from '../network/sources.js'
import type { IDidDhtRepublishResult } from './methods.js'
import type { Publisher } from './publisher.js'
import { republishAll } from './republish-round.js'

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
  /**
   * Called when a round could not publish every DID, and with the code `limit_exceeded` when there are more DIDs than
   * can be kept alive. The default writes to `console.error`.
   */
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

  // A handler that throws must not end the republishing, or the process.
  const report = (error: Error): Promise<void> =>
    Promise.resolve(error)
      .then(onError)
      .catch(() => undefined)

  async function round(): Promise<void> {
    const result = await republishAll(publisher, {
      signal: stopping.signal,
      dueMs: 1000 * Math.max(intervalSeconds, DEFAULT_INTERVAL_SECONDS),
      onWarning: (warning) => void report(new DidStatusError('limit_exceeded', warning)),
    })
    if (!stopping.signal.aborted) onRound?.(result)
    if (result.failed === 0) return
    const detail = `${result.failed} did:dht records were not republished. The first: ${result.failures[0]?.message}`
    throw new DidStatusError('publish_failed', detail)
  }
  function run(): void {
    const due = performance.now() + 1000 * intervalSeconds
    running = round()
      .catch(report)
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
