import { mapConcurrently } from '../../../base/concurrency.js'
import { within } from '../network/waiting.js'
import type { IDidDhtRepublishResult } from './methods.js'
import { notAccepted, type Publisher } from './publisher.js'
import { Lane } from './republish-lane.js'
import { type Job, planRound } from './republish-plan.js'

export interface RoundOptions {
  signal?: AbortSignal
  /** After this time, a destination that has been through every DID no longer waits for the others. */
  dueMs?: number
  onWarning?: (warning: string) => void
}

const PARALLEL_LANES = 32
const MAX_LISTED_FAILURES = 100
const DHT_LIFETIME_MS = 7_200_000
// Long enough to tell the pace, and early enough to act on it.
const SAMPLE_MS = 300_000

function capacityWarning(count: number, lanes: Lane[]): string | undefined {
  const fastest = lanes.reduce((most, { accepted }) => Math.max(most, accepted), 0)
  const capacity = Math.round((fastest * DHT_LIFETIME_MS) / SAMPLE_MS)
  if (fastest === 0 || count <= capacity) return undefined
  return (
    `The store has ${count} did:dht records, but at the pace of this round only about ${capacity} can be republished ` +
    'before the DHT forgets them. Use a gateway with a higher rate limit and raise dht.putsPerSecond, or use dht.transport.'
  )
}

/** In a round that was stopped, a DID that some destination has not come to is neither published nor failed. */
function resultOf(jobs: Job[], wasStopped: boolean): IDidDhtRepublishResult {
  const failed = jobs.filter(
    (job) => job.error !== undefined || !(job.isAccepted || (wasStopped && job.failed.length < job.destinations)),
  )
  return {
    published: jobs.filter(({ isAccepted, error }) => isAccepted && error === undefined).length,
    failed: failed.length,
    failures: failed
      .slice(0, MAX_LISTED_FAILURES)
      .map(({ did, error, failed }) => ({ did, message: error ?? notAccepted(did, failed).message })),
  }
}

/** Sends every DID in the store to each of its destinations. One DID's failure does not stop the others. */
export async function republishAll(
  publisher: Publisher,
  { signal, dueMs, onWarning }: RoundOptions = {},
): Promise<IDidDhtRepublishResult> {
  const { jobs, queues } = await planRound(publisher)
  const lanes = queues.map(({ source, jobs }) => new Lane(publisher, source, jobs))
  const sendable = jobs.filter(({ error }) => error === undefined).length
  let cutShort!: () => void
  const cut = new Promise<void>((resolve) => (cutShort = resolve))
  let [isDue, hasFullLaneEnded] = [false, false]
  let warning = undefined as string | undefined

  const sampleTimer = setTimeout(() => {
    warning = capacityWarning(sendable, lanes)
    if (warning) onWarning?.(warning)
  }, SAMPLE_MS)
  const dueTimer = dueMs && setTimeout(() => (hasFullLaneEnded ? cutShort() : (isDue = true)), dueMs)
  signal?.addEventListener('abort', cutShort)
  if (signal?.aborted) cutShort()

  const all = mapConcurrently(lanes, PARALLEL_LANES, async (lane) => {
    await lane.run()
    hasFullLaneEnded ||= lane.jobs.length === sendable
    if (hasFullLaneEnded && isDue) cutShort()
  })
  await Promise.race([all, cut])
  clearTimeout(sampleTimer)
  clearTimeout(dueTimer)
  signal?.removeEventListener('abort', cutShort)
  for (const lane of lanes) lane.stop()
  await within(publisher.sources.graceMs, all)
  for (const lane of lanes) lane.abandon()
  return { ...resultOf(jobs, signal?.aborted === true), ...(warning && { warnings: [warning] }) }
}
