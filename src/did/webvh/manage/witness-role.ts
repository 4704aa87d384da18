import type { IKey } from '@veramo/core-types'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { checkNesting, type JsonObject } from '../../../base/json.js'
import type { Settings } from '../../../base/options.js'
import { agentResolver } from '../../../proofs/live-document.js'
import { managedSigningKeys } from '../../../proofs/signing-key.js'
import { type DIDRecordStorage, nextRevision, untilSaved } from '../../record-storage.js'
import { rulesNamed } from '../log/rules.js'
import { type Version, witnessesOf } from '../log/verify-entry.js'
import { lineOf, verifyLog } from '../log/verify-log.js'
import { versionWithId } from '../log/witnessing.js'
import { multikeyOf } from './keyring.js'
import { signAsDidKey } from './propose-entry.js'
import type { IDidWebvhWitnessArgs } from './methods.js'

export interface Candidate {
  version: Version
  line: string
  /** Whether the log that ends in the candidate holds a version. */
  holds: (versionId: string) => boolean
}

/** The key behind a did:key that the agent manages. */
export async function witnessKeyOf(agent: AnyAgent, witness: string): Promise<IKey> {
  const keys = await managedSigningKeys(agent, witness, ['Ed25519'])
  const key = keys.find((candidate) => `did:key:${multikeyOf(candidate)}` === witness)
  if (key) return key
  throw new DidStatusError('invalid_argument', `The witness ${quote(witness)} must be the did:key of an Ed25519 key.`)
}

/** Signs a verified entry, unless the witness has signed another branch of the log. */
export async function signAsWitness(
  agent: AnyAgent,
  store: DIDRecordStorage,
  key: IKey,
  candidate: Candidate,
): Promise<JsonObject> {
  const { versionId, parameters } = candidate.version
  const id = `webvh-witnessed:${parameters.scid}:${multikeyOf(key)}`
  // Remembered before it is signed, so that neither a crash nor a second process lets a sibling through.
  await untilSaved(async () => {
    const record = await store.get<{ versionId: string }>(id)
    if (record && !candidate.holds(record.data.versionId)) {
      const detail = `This witness has approved version ${record.data.versionId}, which the log lacks; it signs no fork.`
      throw new DidStatusError('conflict', detail)
    }
    const next = nextRevision(record ?? { id, method: 'webvh-witnessed', revision: 0, data: { versionId } }, {
      versionId,
    })
    return (await store.save(next)) || undefined
  })
  const { proof, ...entry } = JSON.parse(candidate.line)
  return signAsDidKey(agent, key, rulesNamed(parameters.method).witnessProofs === 'file' ? { versionId } : entry)
}

/** The controller's word for its own history is not enough: a log must continue what is published. */
export async function checkHoldsPublished(agent: AnyAgent, did: string, holds: Candidate['holds']): Promise<void> {
  const { didDocumentMetadata, didResolutionMetadata } = await agentResolver(agent)(did, true)
  const { error, message = '' } = didResolutionMetadata
  if (error && error !== 'notFound') {
    throw new DidStatusError(
      'resolver_error',
      `The published log of ${quote(did)} could not be read (${error}). ${message}`,
    )
  }
  if (error || holds(String(didDocumentMetadata.versionId))) return
  throw new DidStatusError('conflict', `The log lacks the published version ${quote(didDocumentMetadata.versionId)}.`)
}

/** Verifies a log that another controller sent, and approves its last entry. */
export async function witnessLog(
  agent: AnyAgent,
  store: DIDRecordStorage,
  settings: Settings,
  { witness, log, witnessProofs = [] }: IDidWebvhWitnessArgs,
): Promise<{ versionId: string; proof: JsonObject }> {
  const { didLogBytes, nesting } = settings.limits
  if (log.length > didLogBytes)
    throw new DidStatusError('limit_exceeded', `The log is over limits.didLogBytes (${didLogBytes}).`)
  checkNesting(witnessProofs, 'witnessProofs', nesting)
  const key = await witnessKeyOf(agent, witness)
  const history = await verifyLog(log.trim(), {
    ...settings,
    witnessFile: async () => witnessProofs,
    lastIsProposed: true,
  })
  const { versions, failure } = history
  if (failure) throw wrapError('invalid_did', 'The log is not approved', failure)
  const version = versions.at(-1)!
  if (rulesNamed(version.parameters.method).entry === 'list') {
    throw new DidStatusError('not_supported', 'did:tdw 0.3 is read but not signed; upgrade the log to 0.4.')
  }
  if (!witnessesOf(version).includes(witness)) {
    throw new DidStatusError('invalid_argument', `${quote(witness)} is not a witness of version ${version.versionId}.`)
  }
  const candidate = {
    version,
    line: lineOf(history, version.number),
    holds: (id: string) => !!versionWithId(versions, id),
  }
  if (versions.length > 1) await checkHoldsPublished(agent, versions.at(-2)!.did, candidate.holds)
  return { versionId: version.versionId, proof: await signAsWitness(agent, store, key, candidate) }
}
