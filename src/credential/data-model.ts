import { asArray, isObject, type JsonObject } from '../base/json.js'
import { completedDate, isoTime } from '../base/time.js'
import { CONTEXT_V1 } from '../proofs/envelopes/embedded.js'

export { CONTEXT_V1 }
export const CONTEXT_V2 = 'https://www.w3.org/ns/credentials/v2'
const CONTEXT_BITSTRING = 'https://www.w3.org/ns/credentials/status/v1'
const CONTEXT_STATUS_LIST_2021 = 'https://w3id.org/vc/status-list/2021/v1'

export function isVersion2(document: JsonObject): boolean {
  return asArray(document['@context'])[0] === CONTEXT_V2
}

export function idOf(party: unknown): string | undefined {
  const id = isObject(party) ? party.id : party
  return typeof id === 'string' ? id : undefined
}

/** Veramo's `now` option is a date or a number of seconds. */
export function issuingTime(now: unknown): string {
  return isoTime(typeof now === 'number' ? now * 1000 : now instanceof Date ? now.getTime() : Date.now())
}

/** A copy as JSON has it, with dates as text, that starts with a base context and has the base type. */
export function completed(document: object, baseType: string, defaultContext: string): JsonObject {
  const copy: JsonObject = JSON.parse(JSON.stringify(document))
  const contexts = asArray(copy['@context'])
  const base = contexts.find((context) => context === CONTEXT_V1 || context === CONTEXT_V2) ?? defaultContext
  const types = asArray(copy.type)
  return {
    ...copy,
    '@context': [base, ...contexts.filter((context) => context !== base)],
    type: types.includes(baseType) ? types : [baseType, ...types],
  }
}

/** A document of VC 1.1 in the terms of VC 2.0. Any other stays as it is. */
export function asVersion2(document: JsonObject): JsonObject {
  const [base, ...contexts] = asArray(document['@context'])
  if (base !== CONTEXT_V1 || contexts.includes(CONTEXT_V2)) return document
  const upgraded: JsonObject = { ...document, '@context': [CONTEXT_V2, ...contexts] }
  for (const [former, name] of Object.entries({ issuanceDate: 'validFrom', expirationDate: 'validUntil' })) {
    if (upgraded[former] === undefined || upgraded[name] !== undefined) continue
    upgraded[name] = completedDate(upgraded[former])
    delete upgraded[former]
  }
  return upgraded
}

export function withContext(document: JsonObject, context: unknown): JsonObject {
  const contexts = asArray(document['@context'])
  return contexts.includes(context) ? document : { ...document, '@context': [...contexts, context] }
}

/** Adds the contexts that define a credential's status entries. That of VC 2.0 has the Bitstring terms itself. */
export function withStatusContexts(credential: JsonObject): JsonObject {
  const types = asArray(credential.credentialStatus).flatMap((entry) => (isObject(entry) ? asArray(entry.type) : []))
  const needed = [
    types.includes('BitstringStatusListEntry') && !isVersion2(credential) && CONTEXT_BITSTRING,
    types.includes('StatusList2021Entry') && CONTEXT_STATUS_LIST_2021,
  ]
  return needed.filter(Boolean).reduce(withContext, credential)
}

export function hasTokenStatus({ status }: JsonObject): boolean {
  return isObject(status) && 'status_list' in status
}

/** For an RDF proof, which covers only what a context defines. */
export function withTokenStatusContext(credential: JsonObject): JsonObject {
  if (!hasTokenStatus(credential)) return credential
  // No standard context has a token list's entry. VC 2.0 keeps other JWT claims under this namespace, and as JSON.
  return withContext(credential, { status: { '@id': 'https://www.iana.org/assignments/jwt#status', '@type': '@json' } })
}

/** A credential that names no data model is VC 2.0, unless it has the dates of VC 1.1. */
export function defaultContextOf({ issuanceDate, expirationDate }: JsonObject): string {
  return (issuanceDate ?? expirationDate) === undefined ? CONTEXT_V2 : CONTEXT_V1
}
