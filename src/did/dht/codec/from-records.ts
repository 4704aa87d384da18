import type { DIDDocument, Service, VerificationMethod } from 'did-resolver'
import { platform } from '#platform'
import { detailOf, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import { isSameKey, keyFromBytes, type PublicKey, verifySignature } from '../../../keys/public-key.js'
import {
  checkUniqueIds,
  type Commitment,
  fragmentOf,
  KEY_TYPES,
  methodOf,
  type PacketContent,
  ROOT_FIELDS,
} from './content.js'
import type { DnsRecord } from './dns-record.js'
import { identityKeyOf } from './identifier.js'
import { type Fields, invalidRecord, RecordSet, ROOT } from './record-set.js'

const SERVICE_FIELDS = ['id', 't', 'se', 'type', 'serviceEndpoint', '__proto__']

function oneOrList(text: string): string | string[] {
  return text.includes(',') ? text.split(',') : text
}

function checkVersion(fields: Fields): void {
  const version = fields.required('v')
  if (version !== '0') throw invalidRecord(fields.alias, `has version ${quote(version)}, and only 0 is known`)
}

function readKey(fields: Fields): PublicKey {
  const index = fields.required('t')
  const type = KEY_TYPES.find((_type, at) => String(at) === index)
  if (!type) {
    const registered = KEY_TYPES.map(({ curve }, at) => `${at} (${curve})`).join(', ')
    throw invalidRecord(fields.alias, `has the key type ${quote(`t=${index}`)}; the registry has ${registered}`)
  }
  const bytes = platform.fromBase64url(fields.required('k'))
  if (!bytes) throw invalidRecord(fields.alias, 'has a key that is not unpadded base64url')
  try {
    return keyFromBytes(type.curve, bytes)
  } catch (cause) {
    throw invalidRecord(fields.alias, `has no usable key: ${detailOf(cause).replace(/\.$/, '')}`)
  }
}

function readMethod(did: string, fields: Fields): VerificationMethod {
  const key = readKey(fields)
  const isIdentity = fields.alias === 'k0'
  if (isIdentity && !isSameKey(key, identityKeyOf(did))) throw invalidRecord('k0', "holds a key that is not the DID's")
  const id = isIdentity ? '0' : fields.optional('id')
  return methodOf(did, key, {
    id: id && fragmentOf(id, did),
    alg: fields.optional('a'),
    controller: fields.optional('c'),
  })
}

function readService(did: string, fields: Fields): Service {
  const extra = [...fields.values].filter(([name]) => !SERVICE_FIELDS.includes(name))
  return {
    id: `${did}#${fragmentOf(fields.required('id'), did)}`,
    type: fields.required('t'),
    serviceEndpoint: fields.required('se').split(','),
    ...Object.fromEntries(extra.map(([name, value]) => [name, oneOrList(value)])),
  }
}

function readDocument(did: string, records: RecordSet): DIDDocument {
  const root = records.required(ROOT)
  checkVersion(root)
  if (!root.list('vm').includes('k0')) throw invalidRecord(ROOT, 'does not list the identity key k0 in vm')
  const methods = new Map(root.list('vm').map((alias) => [alias, readMethod(did, records.required(alias))]))
  const [controller, alsoKnownAs] = [records.text('cnt'), records.text('aka')]
  const document: DIDDocument = withoutUndefined({
    id: did,
    controller: controller ? oneOrList(controller) : undefined,
    alsoKnownAs: alsoKnownAs ? alsoKnownAs.split(',') : undefined,
    verificationMethod: [...methods.values()],
  })
  for (const [field, relationship] of ROOT_FIELDS) {
    const ids = root.list(field).map((alias) => {
      // One table of the specification refers to keys by their id, and everything else by their alias.
      const method = methods.get(alias) ?? document.verificationMethod!.find(({ id }) => id === `${did}#${alias}`)
      if (!method) throw invalidRecord(ROOT, `lists ${quote(alias)} in ${field} but not in vm`)
      return method.id
    })
    if (ids.length > 0) document[relationship] = ids
  }
  const services = root.list('svc').map((alias) => readService(did, records.required(alias)))
  if (services.length > 0) document.service = services
  checkUniqueIds(document, 'invalid_did_document')
  return document
}

function readTypes(fields: Fields): number[] {
  return fields.list('id').map((type) => {
    if (/^\d{1,15}$/.test(type)) return Number(type)
    throw invalidRecord(fields.alias, `has the type ${quote(type)}, where an integer is required`)
  })
}

async function readPrevious(did: string, fields: Fields): Promise<PacketContent['previous']> {
  const previous = { did: fields.required('id'), signature: fields.required('s') }
  let signer: PublicKey
  try {
    signer = identityKeyOf(previous.did)
  } catch {
    throw invalidRecord(fields.alias, `names ${quote(previous.did)}, which is not a did:dht`)
  }
  const signature = platform.fromBase64url(previous.signature)
  if (signature && (await verifySignature(signer, 'EdDSA', identityKeyOf(did).bytes, signature))) return previous
  throw invalidRecord(fields.alias, `claims to succeed ${quote(previous.did)}, but lacks that DID's signature`)
}

function readCommitment(fields: Fields): Commitment {
  checkVersion(fields)
  const hash = fields.required('h')
  if (platform.fromBase64url(hash)?.length !== 32) throw invalidRecord(fields.alias, 'has an h that is no SHA-256 hash')
  return withoutUndefined({ hash, url: fields.optional('u') })
}

/** Reads what a DID's records say, and verifies the link to a previous DID. Unknown records are passed over. */
export async function fromRecords(did: string, dnsRecords: DnsRecord[]): Promise<PacketContent> {
  const records = new RecordSet(did, dnsRecords)
  if (records.text(ROOT) === 'deactivated') return { document: { id: did }, deactivated: true }
  const document = readDocument(did, records)
  const [types, previous, commitment] = ['typ', 'prv', 'cmt'].map((alias) => records.optional(alias))
  return withoutUndefined({
    document,
    types: types && readTypes(types),
    gateways: records.gateways.length > 0 ? records.gateways : undefined,
    previous: previous && (await readPrevious(did, previous)),
    commitment: commitment && readCommitment(commitment),
  })
}
