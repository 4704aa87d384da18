import { messageOf } from '../../../base/errors.js'
import type { Delivery } from '../network/deliver.js'
import type { Source } from '../network/sources.js'
import type { PublishTimesData } from './publish-times.js'
import { type DhtRecord, itemOf, METHOD, type Publisher } from './publisher.js'
import type { DhtRecordData } from './state.js'

/** One DID in a round of republishing, and what has become of it. */
export interface Job extends Pick<Delivery, 'failed'> {
  did: string
  seq: bigint
  times: PublishTimesData['times']
  destinations: number
  isAccepted?: boolean
  /** A failure that no destination can make good. */
  error?: string
}

export interface Plan {
  jobs: Job[]
  /** Each destination's DIDs, the one that it has waited for longest first. */
  queues: { source: Source; jobs: Job[] }[]
}

const PAGE = 64

/** Reads the store a page at a time, and keeps no documents. */
export async function planRound({ store, sources, publishTimes }: Publisher): Promise<Plan> {
  const jobs = new Map<string, Job>()
  const queues = new Map<string, Plan['queues'][number]>()

  function add(record: DhtRecord): void {
    const job: Job = { did: record.id, seq: 0n, times: {}, destinations: 0, failed: [] }
    jobs.set(job.did, job)
    try {
      job.seq = itemOf(record).seq
      for (const source of sources.with(record.data.gateways)) {
        if (!queues.has(source.name)) queues.set(source.name, { source, jobs: [] })
        queues.get(source.name)!.jobs.push(job)
        job.destinations++
      }
    } catch (cause) {
      job.error = messageOf(cause)
    }
  }

  for (let after: string | undefined, isFull = true; isFull;) {
    const page = await store.list<DhtRecordData>(METHOD, { after, limit: PAGE })
    page.forEach(add)
    after = page.at(-1)?.id
    isFull = page.length === PAGE
  }
  for await (const noted of publishTimes.all()) {
    const job = jobs.get(noted?.did)
    if (job && noted.versionId === String(job.seq)) job.times = { ...noted.times }
  }
  const now = Date.now()
  for (const [name, queue] of queues) {
    // A time in the future comes from a wrong clock, and would keep its DID last in every round.
    const timeOf = ({ times: { [name]: time = 0 } }: Job): number => (time <= now ? time : 0)
    queue.jobs.sort((a, b) => timeOf(a) - timeOf(b) || Number(a.seq - b.seq))
  }
  return { jobs: [...jobs.values()], queues: [...queues.values()] }
}
