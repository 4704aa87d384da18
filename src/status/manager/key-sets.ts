import { LRUCache } from 'lru-cache'
import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { errorCodeOf } from '../../base/errors.js'
import { withinTime } from '../../net/deadline.js'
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
const READ_MS = 4000

/** Two digests, each empty if this agent cannot tell. They are compared apart, because replicas may differ in that. */
export interface KeySet {
  /** Of the keys in Veramo's identifier. */
  held: string
  /** Of the assertion keys, their ids and their order in the records of the DID. */
  recorded: string
  signer?: ManagedSigner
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

  constructor(private readonly onError: (error: unknown) => void) {}

  /** What to store with a list that is about to be signed. */
  async forSigning(issuer: string, { held, recorded, signer }: KeySet, agent: AnyAgent): Promise<string> {
    if (recorded) return `${held}.${recorded}`
    if (signingKeysAmong(signer?.keys ?? []).length < 2) return held
    const { isGuessed } = await findSigningKey(agent, { signer: issuer, relationship: 'assertionMethod' }, signer)
    return isGuessed ? GUESSED + held : held
  }

  async stillHolds(
    issuer: string,
    { keySet, issuedAt }: Pick<SignedRecord, 'keySet' | 'issuedAt'>,
    now: number,
    agent: AnyAgent,
  ): Promise<boolean> {
    const [isGuessed, stored] = [keySet?.startsWith(GUESSED), keySet?.replace(GUESSED, '') ?? '']
    if (isGuessed && now - issuedAt >= GUESS_LASTS_MS) return false
    const recent = this.#recentOf(issuer)
    if (recent && fits(stored, recent)) return true
    return fits(stored, await this.read(issuer, agent))
  }

  /** Reads the keys while a change is being committed, so that signing it need not wait for them. */
  readAhead(issuer: string, agent: AnyAgent): void {
    this.#recent.delete(issuer)
    this.read(issuer, agent).catch(this.onError)
  }

  async recentOrRead(issuer: string, agent: AnyAgent): Promise<KeySet> {
    return this.#recentOf(issuer) ?? this.read(issuer, agent)
  }

  #recentOf(issuer: string): KeySet | undefined {
    const recent = this.#recent.get(issuer)
    return recent?.mark === ownChangeMark() && performance.now() - recent.at < REUSE_MS ? recent : undefined
  }

  /** If Veramo's store fails or is silent, the keys count as unchanged, so that lists are still served. */
  read(issuer: string, agent: AnyAgent): Promise<KeySet> {
    const mark = ownChangeMark()
    return this.#flights.run(`${mark} ${issuer}`, async () => {
      const signer = await withinTime(
        READ_MS,
        "Veramo's store",
        () => managedSigner(agent, issuer),
        'store_error',
      ).catch((error) => void (errorCodeOf(error) === 'store_error' && this.onError(error)))
      const [held, recorded] = [
        digestOf(signer ? heldParts(signer) : []),
        digestOf(signer ? recordedParts(signer) : []),
      ]
      const keySet = { held, recorded, signer, at: performance.now(), mark }
      this.#recent.set(issuer, keySet)
      return keySet
    })
  }
}
