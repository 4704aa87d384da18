import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { SingleFlight } from '../../net/single-flight.js'
import { findSigningKey, managedSigningKeys } from '../../proofs/signing-key.js'
import type { SignedRecord } from './storage.js'

// Asking the DID store costs many times what serving a list does, so a busy server asks a few times a second.
const REUSE_MS = 100
// Stands for one of several keys, picked while the issuer's document could not be resolved.
const GUESSED = '?'
const GUESS_LASTS_MS = 60_000

interface Keys {
  /** Empty if this agent cannot tell. */
  digest: string
  count: number
  at: number
}

/** Notices that a list needs signing again because verifiers may not accept the key that signed it. */
export class KeySets {
  readonly #recent = new LRUCache<string, Keys>({ max: 1000 })
  readonly #flights = new SingleFlight<Keys>()

  /** What to store with a list that is about to be signed. */
  async forSigning(issuer: string, agent: AnyAgent): Promise<string> {
    const { digest, count } = await this.#read(issuer, agent)
    if (count < 2) return digest
    const { methodId } = await findSigningKey(agent, { signer: issuer, relationship: 'assertionMethod' })
    return methodId === undefined ? GUESSED : digest
  }

  async stillHolds(
    issuer: string,
    { keySet, issuedAt }: Pick<SignedRecord, 'keySet' | 'issuedAt'>,
    agent: AnyAgent,
  ): Promise<boolean> {
    if (keySet === GUESSED) return Date.now() - issuedAt < GUESS_LASTS_MS
    const recent = this.#recent.get(issuer)
    if (recent?.digest === keySet && performance.now() - recent.at < REUSE_MS) return true
    return [keySet, ''].includes((await this.#read(issuer, agent)).digest)
  }

  #read(issuer: string, agent: AnyAgent): Promise<Keys> {
    return this.#flights.run(issuer, async () => {
      const managed = await managedSigningKeys(agent, issuer).catch(() => [])
      const publicKeys = managed.map(({ publicKeyHex }) => publicKeyHex).sort()
      const digest = managed.length === 0 ? '' : platform.toBase64url(platform.hash('sha256', publicKeys.join()))
      const keys = { digest, count: managed.length, at: performance.now() }
      this.#recent.set(issuer, keys)
      return keys
    })
  }
}
