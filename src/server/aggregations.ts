import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import type { TAgent } from '@veramo/core-types'
import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import { Coalescer } from '../base/coalescer.js'
import { withoutUndefined } from '../base/json.js'
import type { IStatusListManager } from '../status/manager/plugin-types.js'

// Reading a page holds the event loop up for a few milliseconds.
const PAGE = 200
const REUSE_MS = 30_000

export interface Aggregation {
  /** Empty if the issuer has no list to name. */
  body: Buffer
  gzipped: Buffer
  etag: string
}

/** The aggregations of one agent's issuers. One that takes more than a page to read is reused for a while. */
export class Aggregations {
  readonly #building = new Coalescer<Aggregation>()
  readonly #large = new LRUCache<string, Aggregation>({
    ttl: REUSE_MS,
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ body, gzipped }) => body.length + gzipped.length,
  })

  constructor(private readonly manager: TAgent<IStatusListManager>) {}

  async of(issuer: string): Promise<Aggregation> {
    return (
      this.#large.get(issuer) ?? this.#building.run(issuer, async () => this.#large.get(issuer) ?? this.#build(issuer))
    )
  }

  async #build(issuer: string): Promise<Aggregation> {
    const uris: string[] = []
    let [cursor, pages] = [undefined as string | undefined, 0]
    do {
      const filter = { issuer, type: 'TokenStatusList' as const, limit: PAGE, cursor }
      const page = await this.manager.statusListFind(withoutUndefined(filter))
      uris.push(...page.lists.filter((list) => list.aggregationUri && list.state !== 'retired').map(({ uri }) => uri))
      ;[cursor, pages] = [page.cursor, pages + 1]
    } while (cursor)
    const body = Buffer.from(uris.length === 0 ? '' : JSON.stringify({ status_lists: uris }))
    const etag = `"${platform.toBase64url(platform.hash('sha256', body)).slice(0, 27)}"`
    const aggregation = { body, gzipped: await promisify(gzip)(body), etag }
    if (pages > 1) this.#large.set(issuer, aggregation)
    return aggregation
  }
}
