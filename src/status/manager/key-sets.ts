import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { SingleFlight } from '../../net/single-flight.js'
import { managedSigningKeys } from '../../proofs/signing-key.js'

// Asking the DID store costs many times what serving a list does, so a busy server asks a few times a second.
const REUSE_MS = 100

/** Notices that an issuer's keys have changed: a list signed with a removed key fails until it is signed again. */
export class KeySets {
  readonly #recent = new LRUCache<string, { keySet: string; at: number }>({ max: 1000 })
  readonly #flights = new SingleFlight<string>()

  /** A digest of the issuer's signing keys; empty if this agent cannot tell. */
  read(issuer: string, agent: AnyAgent): Promise<string> {
    return this.#flights.run(issuer, async () => {
      const keys = await managedSigningKeys(agent, issuer).catch(() => [])
      const publicKeys = keys.map(({ publicKeyHex }) => publicKeyHex).sort()
      const keySet = keys.length === 0 ? '' : platform.toBase64url(platform.hash('sha256', publicKeys.join()))
      this.#recent.set(issuer, { keySet, at: performance.now() })
      return keySet
    })
  }

  async isUnchanged(issuer: string, keySet: string, agent: AnyAgent): Promise<boolean> {
    const recent = this.#recent.get(issuer)
    if (recent?.keySet === keySet && performance.now() - recent.at < REUSE_MS) return true
    return [keySet, ''].includes(await this.read(issuer, agent))
  }
}
