import type { IAgentContext, IIdentifier, IKey, IKeyManager, TKeyType } from '@veramo/core-types'
import type { AbstractIdentifierProvider } from '@veramo/did-manager'
import { DidStatusError, quote } from '../../base/errors.js'
import { withoutUndefined } from '../../base/json.js'
import { curveOf, publicKeyOf } from '../../keys/managed-key.js'
import { toMultikey } from '../../keys/multikey.js'
import { holdsKey, rivalIdentifiers } from '../../proofs/managed/identifiers.js'
import { deleteUnusedKeys, kmsOf } from '../provider-keys.js'

type Context = IAgentContext<IKeyManager>

/** The `options` of `didManagerCreate`, as Veramo's own did:key provider takes them. */
export interface KeyDIDCreateOptions {
  /** `Ed25519` (the default), `X25519`, `Secp256k1` or `Secp256r1`, which is P-256. */
  keyType?: TKeyType
  /** The `kid` of a key that is in the KMS already. */
  keyRef?: string
  privateKeyHex?: string
  key?: { type?: TKeyType; kid?: string; privateKeyHex?: string; meta?: Record<string, unknown> }
}

function obtainKey(kms: string, options: KeyDIDCreateOptions, { agent }: Context): Promise<IKey> {
  if (options.keyRef) return agent.keyManagerGet({ kid: options.keyRef })
  const { type = options.keyType ?? 'Ed25519', privateKeyHex = options.privateKeyHex, kid, meta } = options.key ?? {}
  if (!curveOf({ type })) {
    const detail = `did:key cannot be made from a ${quote(type)} key; use Ed25519, X25519, Secp256k1 or Secp256r1.`
    throw new DidStatusError('not_supported', detail)
  }
  const key = withoutUndefined({ kms, type, kid, meta })
  return privateKeyHex ? agent.keyManagerImport({ ...key, privateKeyHex }) : agent.keyManagerCreate(key)
}

async function refuseChange(): Promise<never> {
  throw new DidStatusError('not_supported', 'A did:key cannot be changed; create a new one, or use did:webvh.')
}

/**
 * Stands in for Veramo's provider of the same name, which makes an Ed25519 key when it is asked for P-256.
 *
 * @example new DIDManager({ providers: { 'did:key': new KeyDIDProvider({ defaultKms: 'local' }) }, … })
 */
export class KeyDIDProvider implements AbstractIdentifierProvider {
  readonly #defaultKms?: string

  constructor(options: { defaultKms?: string } = {}) {
    this.#defaultKms = options.defaultKms
  }

  async createIdentifier(
    { kms, options }: { kms?: string; options?: KeyDIDCreateOptions },
    context: Context,
  ): Promise<Omit<IIdentifier, 'provider'>> {
    const key = await obtainKey(await kmsOf(context.agent, kms ?? this.#defaultKms), options ?? {}, context)
    const did = `did:key:${toMultikey(publicKeyOf(key))}`
    // Storing the key here would take it from the identifier that has it. Signing finds it by `controllerKeyId`.
    const rivals =
      options?.keyRef || options?.privateKeyHex || options?.key ? await rivalIdentifiers(context.agent, [did]) : []
    const keys = rivals.some((rival) => holdsKey(rival, key.kid)) ? [] : [key]
    return { did, controllerKeyId: key.kid, keys, services: [] }
  }

  async deleteIdentifier({ did, keys }: IIdentifier, { agent }: Context): Promise<boolean> {
    await deleteUnusedKeys(agent, { did, kids: keys.map(({ kid }) => kid) })
    return true
  }

  readonly updateIdentifier = refuseChange
  readonly addKey = refuseChange
  readonly removeKey = refuseChange
  readonly addService = refuseChange
  readonly removeService = refuseChange
}
