import type { IKey } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { DidStatusError, quote } from '../../../base/errors.js'
import { curveOf } from '../../../keys/managed-key.js'
import { canonicalJson } from '../../../proofs/jcs-proof.js'
import { emptyDocument, withKey } from '../../web/managed-document.js'
import { parallelDidOf } from '../identifier.js'
import { SCID_PLACEHOLDER } from '../log/entry.js'
import { rulesNamed, TDW_0_4, WEBVH_1_0 } from '../log/rules.js'
import { movedTo, withAliases, withManagedKey, withMembers, withoutKey, withService } from './document-edits.js'
import type { Keyring } from './keyring.js'
import type { ManagedLog } from './log-records.js'
import type { Edit } from './log-writer.js'
import type { WebvhCreateOptions, WebvhKeyOptions, WebvhUpdateOptions } from './options.js'
import { parameterChanges } from './parameter-changes.js'
import type { Draft } from './propose-entry.js'

function withParallelDid(document: DIDDocument, { parallelWeb }: ManagedLog): DIDDocument {
  return parallelWeb ? withAliases(document, parallelDidOf(document.id)) : document
}

export async function firstDraft(
  address: string,
  options: WebvhCreateOptions,
  log: ManagedLog,
  keyring: Keyring,
): Promise<Draft> {
  const { method = WEBVH_1_0.name, keyRef, keyType = 'Ed25519', services = [] } = options
  const rules = [WEBVH_1_0, TDW_0_4].find(({ name }) => name === method)
  if (!rules) {
    throw new DidStatusError('not_supported', `method is ${quote(method)}; use ${WEBVH_1_0.name} or ${TDW_0_4.name}.`)
  }
  if (!curveOf({ type: keyType })) {
    throw new DidStatusError('not_supported', `keyType is ${quote(keyType)}; use Ed25519, Secp256r1 or Secp256k1.`)
  }
  const key = await (keyRef === undefined ? keyring.make('signing', log.kms, keyType) : keyring.get(keyRef))
  keyring.use(key)
  const did = `did:${rules.didMethod}:${SCID_PLACEHOLDER}:${address}`
  const keyed = withKey(withMembers(emptyDocument(did), options.document), key)
  const document = withParallelDid(services.reduce(withService, keyed), log)
  const { parameters, nextKeys } = await parameterChanges({ options, rules, keyring, kms: log.kms })
  return { rules, document, nextKeys, parameters: { method, scid: SCID_PLACEHOLDER, ...parameters } }
}

/** The edit that changes the document and applies the options. `moveTo` is an address as a DID spells it. */
export function editWith(
  change: (document: DIDDocument, keyring: Keyring) => DIDDocument,
  options: WebvhUpdateOptions = {},
): Edit {
  const { document: members, moveTo, deactivate, rotateUpdateKey, localOnly, ...settings } = options
  const setsParameters = deactivate || rotateUpdateKey || Object.values(settings).some((value) => value !== undefined)
  return async (head, keyring, log) => {
    const rules = rulesNamed(head.version.parameters.method)
    let document = withMembers(change(head.document as DIDDocument, keyring), members)
    const did = moveTo && `did:${rules.didMethod}:${log.scid}:${moveTo}`
    if (did && did !== document.id) document = movedTo(document, did)
    document = withParallelDid(document, log)
    // A resolver that overlooks the deactivation then still finds no key.
    if (deactivate) document = emptyDocument(document.id)
    if (!setsParameters && canonicalJson(document) === canonicalJson(head.document)) return undefined
    return { rules, document, ...(await parameterChanges({ options, rules, head, keyring, kms: log.kms })) }
  }
}

export function keyAddition(key: IKey, { purposes, replaces }: WebvhKeyOptions = {}): Edit {
  return (head, keyring, log) => {
    keyring.use(key)
    const replaced = Object.keys(log.kids).find((multikey) => log.kids[multikey] === replaces)
    if (replaces !== undefined && !replaced) {
      throw new DidStatusError('not_found', `The DID has no key with the kid ${quote(replaces)} to replace.`)
    }
    // Other tools use one key both in the document and as the update key. It must then lose both roles.
    const rotateUpdateKey = !!replaced && head.version.parameters.updateKeys.includes(replaced)
    const change = (document: DIDDocument): DIDDocument =>
      withManagedKey(replaced ? withoutKey(document, replaced) : document, key, purposes)
    return editWith(change, { rotateUpdateKey })(head, keyring, log)
  }
}
