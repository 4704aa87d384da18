import { Repeater } from '../../base/repeater.js'
import type { SignedRecord, StatusListStorage } from './storage.js'

// A process that dies or is paused holds its list up for this long.
const LEASE_MS = 10_000
const RENEWAL_MS = 2500

/** The sole right to deliver a list. It is prolonged for as long as the delivery takes. */
export class Lease {
  readonly #renewing = new Repeater(() => this.#renew(), RENEWAL_MS)
  readonly #lost = new AbortController()
  #renewedAt = performance.now()

  private constructor(
    private readonly store: StatusListStorage,
    private readonly listId: string,
    private until: number,
  ) {}

  static async take(store: StatusListStorage, listId: string): Promise<Lease | undefined> {
    const until = await store.takeLease(listId, LEASE_MS)
    return until === undefined ? undefined : new Lease(store, listId, until)
  }

  /** Aborts once another process may be delivering the list. */
  get signal(): AbortSignal {
    this.#abortIfLapsed()
    return this.#lost.signal
  }

  /** True if the publishers have the newest list. Otherwise it stays due. */
  async end(delivered?: SignedRecord): Promise<boolean> {
    await this.#renewing.stop()
    return this.store.endDelivery(this.listId, this.until, delivered)
  }

  #abortIfLapsed(): void {
    if (performance.now() - this.#renewedAt > LEASE_MS) this.#lost.abort()
  }

  async #renew(): Promise<number> {
    const askedAt = performance.now()
    try {
      const until = await this.store.takeLease(this.listId, LEASE_MS, this.until)
      if (until === undefined) this.#lost.abort()
      else [this.until, this.#renewedAt] = [until, askedAt]
    } catch {
      // The next try may still be in time. Ending the lease reports a database that stays down.
      this.#abortIfLapsed()
    }
    return RENEWAL_MS
  }
}
