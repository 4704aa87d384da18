import type { IKey, IKeyManager, TAgent, TKeyType } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { publicKeyOf } from '../../../keys/managed-key.js'
import { toMultikey } from '../../../keys/multikey.js'
import type { ManagedLog } from './log-records.js'

type RememberedKeys = Pick<ManagedLog, 'kids' | 'madeKids'>

export function multikeyOf(key: IKey): string {
  return toMultikey(publicKeyOf(key))
}

/** The keys that one change of a DID takes from the KMS or makes there. */
export class Keyring {
  readonly #manager: TAgent<IKeyManager>
  readonly #made = new Map<string, IKey>()
  #used = new Map<string, IKey>()

  constructor(readonly agent: AnyAgent) {
    this.#manager = requirePlugin<IKeyManager>(agent, 'keyManagerCreate', 'KeyManager')
  }

  /** Starts an attempt at the change. A key that an earlier one made for the same role is used again. */
  begin(): void {
    this.#used = new Map()
  }

  /** Notes that the DID uses the key, and gives its Multikey. */
  use(key: IKey): string {
    const multikey = multikeyOf(key)
    this.#used.set(multikey, key)
    return multikey
  }

  async make(role: 'signing' | 'update' | 'next', kms: string, type: TKeyType = 'Ed25519'): Promise<IKey> {
    const key = this.#made.get(role) ?? (await this.#manager.keyManagerCreate({ kms, type }))
    this.#made.set(role, key)
    return key
  }

  async get(kid: string): Promise<IKey> {
    try {
      return await this.#manager.keyManagerGet({ kid })
    } catch (cause) {
      throw wrapError('invalid_argument', `The key ${quote(kid)} must be in the agent's KMS`, cause)
    }
  }

  async useAsUpdateKeys(kids: string[]): Promise<string[]> {
    const multikeys = new Set<string>()
    for (const kid of kids) {
      const key = await this.get(kid)
      if (key.type !== 'Ed25519') {
        throw new DidStatusError('invalid_argument', `The update key ${quote(kid)} is ${key.type}; it must be Ed25519.`)
      }
      multikeys.add(this.use(key))
    }
    return [...multikeys]
  }

  /** The first of the authorised keys that the KMS still has. */
  async signerAmong(multikeys: string[], kids: ManagedLog['kids']): Promise<IKey> {
    let cause: unknown = 'None of them was ever in it.'
    for (const multikey of multikeys) {
      const kid = this.#used.get(multikey)?.kid ?? kids[multikey]
      try {
        if (kid !== undefined) return await this.#manager.keyManagerGet({ kid })
      } catch (error) {
        cause = error
      }
    }
    throw wrapError('signing_failed', `The KMS must hold one of the update keys ${quote(multikeys)}`, cause)
  }

  /** What a log has to remember of the keys of this attempt. */
  rememberedIn({ kids, madeKids }: RememberedKeys): RememberedKeys {
    const used = Object.fromEntries([...this.#used].map(([multikey, { kid }]) => [multikey, kid]))
    return { kids: { ...kids, ...used }, madeKids: [...madeKids, ...[...this.#made.values()].map(({ kid }) => kid)] }
  }

  /** Deletes the keys that were made for a change that was certainly not written. */
  async abandon(): Promise<void> {
    for (const { kid } of this.#made.values()) await this.#manager.keyManagerDelete({ kid }).catch(() => false)
    this.#made.clear()
  }
}
