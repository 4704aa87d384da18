import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isSdJwt } from '../../proofs/sd-jwt/read.js'
import { completed, CONTEXT_V1, CONTEXT_V2, idOf, issuingTime, withStatusContexts } from '../data-model.js'
import { type JwtCredentialFormat, requestClaims, secondsOf, type UnsignedJwt } from './format.js'
import { credentialFromClaims, INNER_MEMBERS, presentationFromClaims } from './vc1-read.js'

function checkInner(inner: JsonObject, type: string, code: ErrorCode): void {
  if (!asArray(inner['@context']).some((context) => context === CONTEXT_V1 || context === CONTEXT_V2)) {
    throw new DidStatusError(code, `@context is ${quote(inner['@context'])}; it must have ${CONTEXT_V1}.`)
  }
  if (!asArray(inner.type).includes(type))
    throw new DidStatusError(code, `type is ${quote(inner.type)}; it must have ${type}.`)
}

function checkSubject(subject: unknown, code: ErrorCode): void {
  if (asArray(subject).length > 0 && asArray(subject).every(isObject)) return
  throw new DidStatusError(code, `credentialSubject is ${quote(subject)}; it must be one or more objects.`)
}

/** Moves what has a registered claim into it, and `inner` members into `vc` or `vp`. */
function toJwt(
  document: JsonObject,
  claim: 'vc' | 'vp',
  inner: JsonObject,
  named: JsonObject,
  options: JsonObject,
): UnsignedJwt {
  const {
    '@context': context,
    type,
    id,
    issuanceDate = issuingTime(options.now),
    expirationDate,
    proof,
    ...rest
  } = document
  const nbf = secondsOf(issuanceDate, 'issuanceDate')
  const expiresIn = typeof options.expiresIn === 'number' && nbf !== undefined ? nbf + options.expiresIn : undefined
  const registered = { jti: id, nbf, exp: secondsOf(expirationDate, 'expirationDate') ?? expiresIn }
  const nested = { ...(rest[claim] as object), '@context': context, type, ...inner }
  const originals =
    options.removeOriginalFields === false ? { '@context': context, type, id, issuanceDate, expirationDate } : {}
  return { header: { typ: 'JWT' }, payload: { ...registered, ...originals, ...rest, ...named, [claim]: nested } }
}

function writeCredential(credential: object, options: JsonObject): UnsignedJwt {
  const { issuer, credentialSubject, ...rest } = withStatusContexts(
    completed(credential, 'VerifiableCredential', CONTEXT_V1),
  )
  checkSubject(credentialSubject, 'invalid_argument')
  const { id: sub, ...claims } = isObject(credentialSubject) ? credentialSubject : ({} as JsonObject)
  // Veramo refuses an empty subject, so an id that is all there is stays.
  const keepsId = options.removeOriginalFields === false || Object.keys(claims).length === 0
  const inner: JsonObject = { credentialSubject: keepsId ? credentialSubject : claims }
  for (const member of INNER_MEMBERS) {
    inner[member] = rest[member]
    delete rest[member]
  }
  const { id, ...details } = isObject(issuer) ? issuer : ({} as JsonObject)
  const named = {
    iss: idOf(issuer),
    sub: sub ?? rest.sub,
    issuer: Object.keys(details).length > 0 ? details : undefined,
  }
  return toJwt(rest, 'vc', inner, named, options)
}

function writePresentation(presentation: object, options: JsonObject): UnsignedJwt {
  const { holder, verifier, verifiableCredential, ...rest } = completed(
    presentation,
    'VerifiablePresentation',
    CONTEXT_V1,
  )
  const credentials = asArray(verifiableCredential).map(
    (each) => (isObject(each) && isObject(each.proof) && each.proof.jwt) || each,
  )
  const named = { iss: idOf(holder), ...requestClaims([...asArray(verifier), ...asArray(rest.aud)], options) }
  return toJwt(rest, 'vp', { verifiableCredential: credentials.length > 0 ? credentials : undefined }, named, options)
}

/** VC 1.1 as a JWT, laid out as Veramo does it. */
export const vc1: JwtCredentialFormat = {
  proofFormat: 'jwt',
  credential: {
    recognises: (document) => isObject(document.claims.vc) && !isSdJwt(document),
    check({ claims }) {
      const credential = claims.vc as JsonObject
      checkInner(credential, 'VerifiableCredential', 'invalid_credential')
      checkSubject(credential.credentialSubject, 'invalid_credential')
    },
    read: ({ claims }) => credentialFromClaims(claims),
    write: writeCredential,
  },
  presentation: {
    recognises: (document) => isObject(document.claims.vp) && !isSdJwt(document),
    check: ({ claims }) => checkInner(claims.vp as JsonObject, 'VerifiablePresentation', 'invalid_presentation'),
    read: ({ claims }) => presentationFromClaims(claims),
    write: writePresentation,
  },
}
