import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, withoutUndefined } from '../../base/json.js'
import { isoTime, parseNumericDate } from '../../base/time.js'
import { keyFromJwk } from '../../keys/jwk.js'
import { partyInClaims } from '../../proofs/envelopes/jwt.js'
import { ordinaryNamesIn } from '../../proofs/sd-jwt/ordinary-claims.js'
import { PROTECTED_CLAIMS } from '../../proofs/sd-jwt/protected-claims.js'
import { CONTEXT_V1, issuingTime } from '../data-model.js'
import { secondsOf } from './format.js'

// Between the flat claims of an SD-JWT VC and the shape that Veramo's plugins and stores work with.

const BASE_TYPE = 'VerifiableCredential'
/** What is said of the credential, and not of its subject. */
const ENVELOPE_CLAIMS = [...PROTECTED_CLAIMS, 'sub', 'iat', 'jti', 'aud']

const invalid = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

/** A claim may be given under its W3C name or as a JWT has it, but not with two values. */
function merged(claims: JsonObject, derived: JsonObject): JsonObject {
  const given = withoutUndefined(derived)
  const clash = Object.keys(given).find((name) => claims[name] !== undefined && claims[name] !== given[name])
  if (clash) throw invalid(`The credential gives ${clash} twice, with different values; leave one out.`)
  return { ...given, ...claims }
}

function flattened({ '@context': context, type, id, credentialSubject, ...claims }: JsonObject): JsonObject {
  if (!isObject(credentialSubject)) throw invalid('An SD-JWT VC has one subject; credentialSubject must be an object.')
  const { id: sub, ...subject } = credentialSubject
  const taken = Object.keys(subject).find((name) => ENVELOPE_CLAIMS.includes(name) || Object.hasOwn(claims, name))
  if (taken) throw invalid(`credentialSubject has ${quote(taken)}, which names a claim of the credential; rename it.`)
  const types = asArray(type).filter((name) => name !== BASE_TYPE)
  const vct = claims.vct ?? types.at(-1)
  const others = claims.vct === undefined && types.length > 1 ? types.slice(0, -1) : undefined
  return { ...merged(claims, { vct, aka_vcts: others, jti: id, sub }), ...subject }
}

function confirmationFor(holderKey: unknown, cnf: unknown): unknown {
  if (holderKey === undefined) {
    if (isObject(cnf) && cnf.jwk !== undefined) keyFromJwk(cnf.jwk)
    return cnf
  }
  if (cnf !== undefined) throw invalid('Both holderKey and cnf are given; leave one out.')
  if (typeof holderKey !== 'string') return { jwk: keyFromJwk(holderKey).jwk }
  if (holderKey.startsWith('did:')) return { kid: holderKey }
  // Not quoted, in case it is a private key.
  throw invalid('holderKey must be a public JWK, or the DID URL of an authentication key.')
}

/** Takes a flat payload, or a credential with a `credentialSubject`. */
export function claimsToIssue(credential: object, options: JsonObject): JsonObject {
  const given: JsonObject = JSON.parse(JSON.stringify(credential))
  const { issuer, issuanceDate, expirationDate, validFrom, validUntil, proof, ...rest } = given
  const { id, ...details } = isObject(issuer) ? issuer : ({} as JsonObject)
  const named = merged(merged(rest, { exp: secondsOf(validUntil, 'validUntil') }), {
    iss: partyInClaims(given, 'issuer', 'invalid_argument'),
    issuer: Object.keys(details).length > 0 ? details : undefined,
    iat: secondsOf(issuanceDate, 'issuanceDate'),
    nbf: secondsOf(validFrom, 'validFrom'),
    exp: secondsOf(expirationDate, 'expirationDate'),
  })
  const claims = named.credentialSubject === undefined ? named : flattened(named)
  const iat = (claims.iat ??= secondsOf(issuingTime(options.now), 'now'))
  if (typeof options.expiresIn === 'number') claims.exp ??= Number(iat) + options.expiresIn
  const cnf = confirmationFor(options.holderKey, claims.cnf)
  return cnf === undefined ? claims : { ...claims, cnf }
}

/** Lets a frame speak of `credentialSubject`, whose claims an SD-JWT VC has at the top. */
export function flatFrame(frame: unknown, claims: JsonObject): unknown {
  if (!isObject(frame) || !isObject(frame.credentialSubject) || claims.credentialSubject !== undefined) return frame
  const { credentialSubject, ...outer } = frame
  const { id, _sd: names, ...inner } = credentialSubject as JsonObject
  const idName = claims.id === undefined ? 'sub' : 'id'
  const flat: JsonObject = { ...outer, ...inner, ...(id === undefined ? {} : { [idName]: id }) }
  if (names === undefined) return flat
  return { ...flat, _sd: [...asArray(outer._sd), ...asArray(names).map((name) => (name === 'id' ? idName : name))] }
}

/** The revealed claims, and Veramo's names for them. Those win, so that no claim can pose as the issuer. */
export function credentialFromSdJwt(claims: JsonObject, signed: JsonObject): JsonObject {
  const dateOf = (name: string): string | undefined =>
    claims[name] === undefined ? undefined : isoTime(parseNumericDate(claims[name], name, 'invalid_jwt'))
  const { issuer, ...rest } = claims
  // Beside a disclosed credentialSubject they have no place but the top.
  const ordinary = claims.credentialSubject === undefined ? ordinaryNamesIn(signed, claims) : []
  // An object says more about the issuer. Another name is one of the application's claims.
  const about = Object.entries(isObject(signed.issuer) || issuer === signed.iss ? rest : claims)
  const subject = Object.fromEntries(
    about.filter(([name]) => ordinary.includes(name) || !ENVELOPE_CLAIMS.includes(name)),
  )
  const derived = {
    // Veramo's schemas require one.
    '@context': claims['@context'] ?? [CONTEXT_V1],
    id: claims.jti,
    type: [BASE_TYPE, ...asArray(claims.aka_vcts), ...asArray(claims.vct)],
    issuer: isObject(signed.issuer) ? withoutUndefined({ ...(issuer as object), id: signed.iss }) : signed.iss,
    issuanceDate: dateOf('iat') ?? dateOf('nbf'),
    expirationDate: dateOf('exp'),
    credentialSubject: claims.credentialSubject ?? { ...subject, ...withoutUndefined({ id: claims.sub }) },
  }
  // At the top, Veramo's plugins would take these for the credential's own.
  for (const name of ordinary) delete rest[name]
  return { ...rest, ...withoutUndefined(derived) }
}
