import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { SingleFlight } from '../../net/single-flight.js'
import { ownChangeMark } from '../../proofs/managed/records.js'
import { type ManagedSigner, managedSigner } from '../../proofs/managed/signer.js'
import { findSigningKey, listedKeys, signingKeysAmong } from '../../proofs/signing-key.js'
import type { SignedRecord } from './storage.js'

// Asking the DID store costs many times what serving a list does, so a busy server asks a few times a second.
const REUSE_MS = 100
// Marks a list signed with one of several keys, picked while the issuer's document could not be resolved.
const GUESSED = '?'
const GUESS_LASTS_MS = 60_000

/** Two digests, each empty if this agent cannot tell. They are compared apart, because replicas may differ in that. */
interface KeySet {
  /** Of the keys in Veramo's identifier. */
  held: string
  /** Of the assertion keys, their ids and their order in the records of the DID. */
  recorded: string
  count: number
  at: number
  mark: number
}

function digestOf(parts: unknown[]): string {
  return parts.length === 0 ? '' : platform.toBase64url(platform.hash('sha256', parts.join()))
}

function heldParts({ identifier: { keys, controllerKeyId } }: ManagedSigner): unknown[] {
  const publicKeys = signingKeysAmong(keys).map(({ publicKeyHex }) => publicKeyHex)
  return [...publicKeys.sort(), ...(publicKeys.length > 1 ? [controllerKeyId] : [])]
}

function recordedParts(signer: ManagedSigner): unknown[] {
  const { document, disclosable, preferredKids = [] } = signer.recorded ?? {}
  if (!document) return preferredKids
  return listedKeys(signer, { document, disclosable }, 'assertionMethod').map(({ key, methodId }) => key.kid + methodId)
}

function fits(keySet: string, now: KeySet): boolean {
  const [held, recorded] = keySet.split('.')
  return (!now.held || now.held === held) && (!now.recorded || now.recorded === recorded)
}

/** Notices that a list needs signing again because its issuer's keys have changed. */
export class KeySets {
  readonly #recent = new LRUCache<string, KeySet>({ max: 1000 })
  readonly #flights = new SingleFlight<KeySet>()

  /** What to store with a list that is about to be signed. */
  async forSigning(issuer: string, agent: AnyAgent): Promise<string> {
    const { held, recorded, count } = await this.#read(issuer, agent)
    if (recorded) return `${held}.${recorded}`
    if (count < 2) return held
    const { isGuessed } = await findSigningKey(agent, { signer: issuer, relationship: 'assertionMethod' })
    return isGuessed ? GUESSED + held : held
  }

  async stillHolds(
    issuer: string,
    { keySet, issuedAt }: Pick<SignedRecord, 'keySet' | 'issuedAt'>,
    agent: AnyAgent,
  ): Promise<boolean> {
    const [isGuessed, stored] = [keySet?.startsWith(GUESSED), keySet?.replace(GUESSED, '') ?? '']
    if (isGuessed && Date.now() - issuedAt >= GUESS_LASTS_MS) return false
    const recent = this.#recent.get(issuer)
    if (recent?.mark === ownChangeMark() && performance.now() - recent.at < REUSE_MS && fits(stored, recent))
      return true
    return fits(stored, await this.#read(issuer, agent))
  }

  #read(issuer: string, agent: AnyAgent): Promise<KeySet> {
    const mark = ownChangeMark()
    return this.#flights.run(`${mark} ${issuer}`, async () => {
      const signer = await managedSigner(agent, issuer).catch(() => undefined)
      const [held, recorded] = [
        digestOf(signer ? heldParts(signer) : []),
        digestOf(signer ? recordedParts(signer) : []),
      ]
      const keySet = { held, recorded, count: signingKeysAmong(signer?.keys ?? []).length, at: performance.now(), mark }
      this.#recent.set(issuer, keySet)
      return keySet
    })
  }
}
