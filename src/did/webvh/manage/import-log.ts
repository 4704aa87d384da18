import { bytesToHex } from '@noble/hashes/utils.js'
import type { IKey } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../../../base/errors.js'
import { asArray, checkNesting } from '../../../base/json.js'
import type { Settings } from '../../../base/options.js'
import { curveOf } from '../../../keys/managed-key.js'
import { keyFromMultikey } from '../../../keys/multikey.js'
import { keysInKms } from '../../../proofs/managed/signer.js'
import { nextRevision, untilSaved } from '../../record-storage.js'
import { parallelDidOf } from '../identifier.js'
import { logHash } from '../log/entry.js'
import { rulesNamed } from '../log/rules.js'
import { documentAt, type History, verifyLog } from '../log/verify-log.js'
import { versionWithId } from '../log/witnessing.js'
import { multikeysIn } from './document-edits.js'
import { Keyring, multikeyOf } from './keyring.js'
import { folderOf, type Head, type LogRecords, type ManagedLog, newRecord } from './log-records.js'
import type { WebvhImportOptions } from './options.js'
import { checkHoldsPublished } from './witness-role.js'

// Brings a log that another tool has written under management.

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

async function verified({ log, witnessProofs = [] }: WebvhImportOptions, settings: Settings): Promise<History> {
  const { didLogBytes, nesting } = settings.limits
  if (log.length > didLogBytes) {
    throw new DidStatusError('limit_exceeded', `The log is over limits.didLogBytes (${didLogBytes}).`)
  }
  checkNesting(witnessProofs, 'witnessProofs', nesting)
  if (log.includes('\0')) throw refusal('The log holds NUL characters; if its file is UTF-16, read it as that.')
  // Signatures cover each entry's content, so a byte order mark, line ends and blank lines can go.
  const text = `${log.trim().replace(/\s*\n\s*/g, '\n')}\n`
  const history = await verifyLog(text, { ...settings, witnessFile: async () => witnessProofs })
  if (history.failure) throw wrapError('invalid_did', 'The log is not imported', history.failure)
  const { method, deactivated } = history.versions.at(-1)!.parameters
  if (deactivated) throw refusal('The log is deactivated, so there is nothing to manage; serve it as a static file.')
  if (rulesNamed(method).entry === 'list') {
    throw new DidStatusError('not_supported', 'did:tdw 0.3 is read but not written; upgrade the log to 0.4 first.')
  }
  return history
}

/** Each must be a current update key, or one that pre-rotation has committed to. */
async function updateKeysOf(keyring: Keyring, { version }: Head, options: WebvhImportOptions): Promise<string[]> {
  const { updateKeys, nextKeyHashes } = version.parameters
  const kids = [...asArray(options.updateKeyRefs), ...asArray(options.nextKeyRefs)]
  if (kids.length === 0)
    throw refusal("Import the log's update key with keyManagerImport, and pass its kid in updateKeyRefs.")
  const multikeys = await keyring.useAsUpdateKeys(kids)
  const stranger = multikeys.find((key) => !updateKeys.includes(key) && !nextKeyHashes.includes(logHash(key)))
  if (stranger === undefined) return multikeys
  throw refusal(`The key ${quote(stranger)} cannot update the DID; the log's update keys are ${quote(updateKeys)}.`)
}

/** The keys that `keyRefs` names, and those that the KMS has under their public key, as Veramo's does by default. */
async function documentKeysOf(keyring: Keyring, { document }: Head, keyRefs: string[] = []): Promise<IKey[]> {
  const listed = multikeysIn(document as DIDDocument)
  const isListed = (key: IKey): boolean => !!curveOf(key) && listed.includes(multikeyOf(key))
  const usualKids = listed.map((multikey) => bytesToHex(keyFromMultikey(multikey).bytes))
  const keys = (await keysInKms(keyring.agent, usualKids)).filter(isListed)
  for (const kid of keyRefs) {
    const key = await keyring.get(kid)
    if (!isListed(key)) throw refusal(`The key ${quote(kid)} in keyRefs is not in the DID's document.`)
    keys.push(key)
  }
  return keys
}

/** An entry added to an outdated copy would fork the log, and resolvers would refuse the DID. */
async function checkIsCurrent(agent: AnyAgent, { versions }: History): Promise<void> {
  try {
    await checkHoldsPublished(agent, versions.at(-1)!.did, (id) => !!versionWithId(versions, id))
  } catch (cause) {
    if (errorCodeOf(cause) === 'conflict') throw wrapError('conflict', 'Import the log as it is published now', cause)
    throw wrapError('resolver_error', 'If you know that the log is the newest, pass checkPublished: false', cause)
  }
}

/** The proofs of the log's own versions, the oldest first. */
function proofsOf({ versions }: History, items: WebvhImportOptions['witnessProofs'] = []): ManagedLog['witnessProofs'] {
  const numberOf = ({ versionId }: { versionId: string }): number => versionWithId(versions, versionId)?.number ?? 0
  return items.filter(numberOf).sort((a, b) => numberOf(a) - numberOf(b))
}

function withKeysOf({ kids, head }: ManagedLog, stored: ManagedLog): ManagedLog {
  const nextKeys = [...new Set([...stored.head!.nextKeys, ...head!.nextKeys])]
  return { ...stored, kids: { ...stored.kids, ...kids }, head: { ...stored.head!, nextKeys } }
}

async function save(records: LogRecords, log: ManagedLog): Promise<ManagedLog> {
  return untilSaved(async () => {
    const blank = newRecord(log)
    const stored = await records.store.get<ManagedLog>(blank.id)
    // The same log again is a call that is repeated, perhaps with more keys.
    if (stored && (stored.data.text !== log.text || stored.data.pending || stored.data.released)) {
      throw new DidStatusError(
        'conflict',
        `The store has another state of the log of ${quote(log.dids.at(-1))}; see didWebvhGet.`,
      )
    }
    const record = stored ? nextRevision(stored, withKeysOf(log, stored.data)) : blank
    const claims = []
    for (const did of new Map(log.dids.map((name) => [folderOf(name), name])).values())
      claims.push(await records.claim(did))
    return (await records.save(record, ...claims)) ? record.data : undefined
  })
}

export async function importLog(
  agent: AnyAgent,
  records: LogRecords,
  { kms, ...options }: WebvhImportOptions & { kms: string },
  settings: Settings,
): Promise<ManagedLog> {
  const history = await verified(options, settings)
  const { text, versions } = history
  const version = versions.at(-1)!
  const head: Head = { version, document: documentAt(history, version.number, settings.limits), nextKeys: [] }
  const keyring = new Keyring(agent)
  const updateKeys = await updateKeysOf(keyring, head, options)
  head.nextKeys = updateKeys.filter((key) => version.parameters.nextKeyHashes.includes(logHash(key)))
  for (const key of await documentKeysOf(keyring, head, options.keyRefs)) keyring.use(key)
  if (options.checkPublished !== false) await checkIsCurrent(agent, history)

  const { alsoKnownAs } = head.document as DIDDocument
  return save(records, {
    scid: version.parameters.scid,
    text,
    head,
    witnessProofs: proofsOf(history, options.witnessProofs),
    dids: [...new Set(versions.map(({ did }) => did))],
    ...keyring.rememberedIn({ kids: {}, madeKids: [] }),
    kms,
    parallelWeb: options.parallelWeb ?? asArray(alsoKnownAs).includes(parallelDidOf(version.did)),
  })
}
