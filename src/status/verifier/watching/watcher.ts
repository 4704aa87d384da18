import { messageOf } from '../../../base/errors.js'
import type { JsonObject } from '../../../base/json.js'
import { settlesWithin } from '../../../base/sleep.js'
import { Announcer } from './announcer.js'
import type { VerifierParts } from './context.js'
import { CredentialListing, type Listed } from './credential-listing.js'
import { Lane } from './lane.js'
import { type Job, Scheduler } from './scheduler.js'
import type { WatchingAgent, WatchingOptions } from './types.js'
import { type CredentialContext, WatchedCredential } from './watched-credential.js'
import { WatchedLists } from './watched-lists.js'

/** The longest that a renewal waits to learn whether its list is still needed. */
const LISTING_WAIT_MS = 1000

/** Watches for one agent, from a start to its stop. */
export class Watcher {
  readonly #context: CredentialContext
  readonly #credentials = new Map<string, WatchedCredential>()
  // Lists have a lane of their own, so that neither a long round nor a slow listener holds up a renewal.
  readonly #listLane = new Lane()
  #listing?: CredentialListing
  #round?: Promise<void>

  constructor(
    parts: VerifierParts,
    readonly agent: WatchingAgent,
    private options: Required<WatchingOptions>,
  ) {
    const context = {
      ...parts,
      agent,
      scheduler: new Scheduler(() => this.#jobs()),
      intervalMs: () => 1000 * this.options.intervalSeconds,
      report: (error: unknown, credential?: string | JsonObject) => void this.#report(error, credential),
    }
    const lists = new WatchedLists(context, async (task, isRenewal) => {
      if (isRenewal && this.#listing) await settlesWithin(LISTING_WAIT_MS, this.#listing.refresh())
      await this.#listLane.run(task, true)
    })
    this.#context = { ...context, lists, lane: new Lane(), announcer: new Announcer(context) }
  }

  /** Checks every credential, and tries again at once what has failed. A list that is fresh is not requested. */
  checkAll(options: Required<WatchingOptions>): Promise<void> {
    this.options = options
    this.#listing?.retire()
    this.#listing = new CredentialListing(this.#context, options.credentials, (listed) => this.#watch(listed))
    return (this.#round = this.#checkListed(this.#listing))
  }

  async #checkListed(listing: CredentialListing): Promise<void> {
    await listing.run()
    // A later call has taken over, and this one ends with it.
    if (listing !== this.#listing) return this.#round
    for (const list of this.#context.lists.all) if (list.isFailing) list.runBy(0)
    // A listener may be the caller, and must not wait for itself.
    const credentials = [...this.#credentials.values()].filter(({ isBeingAnnounced }) => !isBeingAnnounced)
    for (const credential of credentials) credential.endPause()
    await Promise.all(credentials.map((credential) => credential.run()))
  }

  async stop(): Promise<void> {
    this.#context.scheduler.stop()
    await Promise.all([this.#context.lane.close(), this.#listLane.close()])
  }

  #jobs(): Job[] {
    const lists = this.#context.lists.all
    for (const list of lists) list.adoptCached()
    // Lists come first, so that one which is due asks for the current credentials before it is requested.
    return [...lists, ...(this.#listing ? [this.#listing] : []), ...this.#credentials.values()]
  }

  #watch(listed: Listed): void {
    for (const [text, watched] of this.#credentials) {
      if (listed.has(text)) continue
      watched.remove()
      this.#credentials.delete(text)
    }
    for (const [text, credential] of listed) {
      const watched = this.#credentials.get(text) ?? new WatchedCredential(this.#context, text, credential)
      watched.credential = credential
      this.#credentials.set(text, watched)
      this.#context.scheduler.wakeBy(watched.dueAt)
    }
  }

  async #report(error: unknown, credential?: string | JsonObject): Promise<void> {
    if (this.#context.scheduler.isStopped) return
    const { onError } = this.options
    const reported = error instanceof Error ? error : new Error(messageOf(error))
    try {
      await (credential === undefined ? onError(reported) : onError(reported, credential))
    } catch {
      // A handler that throws must not end the watching, or the process.
    }
  }
}
