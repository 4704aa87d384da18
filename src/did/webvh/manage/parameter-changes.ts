import { DidStatusError, quote } from '../../../base/errors.js'
import { type JsonObject, withoutUndefined } from '../../../base/json.js'
import { logHash } from '../log/entry.js'
import type { Rules } from '../log/rules.js'
import type { Keyring } from './keyring.js'
import type { Head } from './log-records.js'
import type { WebvhUpdateOptions } from './options.js'

export interface ParameterRequest {
  options: WebvhUpdateOptions
  rules: Rules
  head?: Head
  keyring: Keyring
  kms: string
}

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

function witnessParameter(witness: WebvhUpdateOptions['witness'], rules: Rules): JsonObject | undefined {
  if (!witness) return witness === null ? {} : undefined
  const witnesses = witness.witnesses.map((item) => {
    const { id, weight = 1 } = typeof item === 'string' ? { id: item } : { ...item }
    if (!String(id).startsWith('did:key:z6Mk')) throw refusal(`The witness ${quote(id)} must be an Ed25519 did:key.`)
    if (rules.weightedWitnesses) return { id, weight }
    if (weight !== 1) throw refusal(`Witnesses have no weight in ${rules.name}; leave it out.`)
    return { id }
  })
  return { threshold: witness.threshold, ...(rules.witnessProofs === 'inline' && { selfWeight: 0 }), witnesses }
}

/** The new update keys, or `undefined` if they stay. */
async function newUpdateKeys({ options, rules, head, keyring, kms }: ParameterRequest): Promise<string[] | undefined> {
  const isCommitted = head?.version.parameters.prerotation
  const mustReveal = isCommitted && rules.preRotation === 'hashes'
  if (options.deactivate && !mustReveal) return []
  if (options.updateKeyRefs?.length === 0) throw refusal('updateKeyRefs is empty; to end the DID, use deactivate.')
  if (options.updateKeyRefs) return keyring.useAsUpdateKeys(options.updateKeyRefs)
  if (head && !options.rotateUpdateKey && !mustReveal) return undefined
  if (!isCommitted) return [keyring.use(await keyring.make('update', kms))]
  if (head.nextKeys.length > 0) return head.nextKeys
  throw refusal('The next update key is known only by its hash; import it, and pass its kid in updateKeyRefs.')
}

/** The new commitment, or `undefined` if it stays. */
async function newCommitment(
  { options, rules, head, keyring, kms }: ParameterRequest,
  rotates: boolean,
): Promise<{ keys: string[]; hashes: string[] } | undefined> {
  const { nextKeyRefs = [], nextKeyHashes = [], preRotation, deactivate } = options
  const isCommitted = head?.version.parameters.prerotation ?? false
  const isGiven = nextKeyRefs.length + nextKeyHashes.length > 0
  // A mistyped hash would lock the DID for good.
  const mistyped = nextKeyHashes.find((hash) => !/^Qm[1-9A-HJ-NP-Za-km-z]{44}$/.test(hash))
  if (mistyped !== undefined) throw refusal(`${quote(mistyped)} in nextKeyHashes is not a SHA-256 multihash in base58.`)
  if (preRotation === false && isGiven)
    throw refusal('preRotation is false, yet next keys are given; drop one of them.')
  if (preRotation === false && isCommitted && rules.preRotation === 'flag') {
    throw refusal(`${rules.name} cannot switch pre-rotation off.`)
  }
  if (deactivate || preRotation === false) return isCommitted ? { keys: [], hashes: [] } : undefined
  if (!isGiven && !(isCommitted ? rotates : preRotation)) return undefined
  const keys = isGiven ? await keyring.useAsUpdateKeys(nextKeyRefs) : [keyring.use(await keyring.make('next', kms))]
  return { keys, hashes: [...new Set([...keys.map(logHash), ...nextKeyHashes])] }
}

/** The `parameters` of the next entry, and the keys that it commits to. */
export async function parameterChanges(
  request: ParameterRequest,
): Promise<{ parameters: JsonObject; nextKeys: string[] }> {
  const { options, rules, head } = request
  const before = head?.version.parameters
  const updateKeys = await newUpdateKeys(request)
  const commitment = await newCommitment(request, updateKeys !== undefined)
  const parameters = withoutUndefined({
    // didwebvh-ts looks for the keys in the entry itself once a log has used pre-rotation, so they are repeated.
    updateKeys: updateKeys ?? (rules.preRotation === 'hashes' ? before?.updateKeys : undefined),
    nextKeyHashes: commitment?.hashes,
    prerotation: rules.preRotation === 'flag' && commitment && !before?.prerotation ? true : undefined,
    portable: before
      ? options.portable === before.portable
        ? undefined
        : options.portable
      : (options.portable ?? false),
    witness: witnessParameter(options.witness, rules),
    watchers: options.watchers,
    ttl: options.ttl,
    deactivated: options.deactivate || undefined,
  })
  return { parameters, nextKeys: commitment?.keys ?? head?.nextKeys ?? [] }
}
