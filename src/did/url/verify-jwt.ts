import { DidStatusError, errorCodeOf, messageOf, quote } from '../../base/errors.js'
import { asArray, type JsonObject } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { CLOCK_SKEW_MS, isoTime, parseNumericDate } from '../../base/time.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'
import type { VerificationContext } from '../../proofs/context.js'
import { verifyDidSignature } from '../../proofs/did-signature.js'
import { decodeJwt, signedPartOf } from '../../proofs/jws.js'
import { didOf } from '../../proofs/live-document.js'
import type { IDidVerifyJwtArgs, IDidVerifyJwtResult } from './methods.js'

const SIGNING = RELATIONSHIPS.filter((name) => name !== 'keyAgreement')
const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_jwt', detail)

function checkArguments({ relationship, maxAgeSeconds, clockToleranceSeconds }: IDidVerifyJwtArgs): void {
  if (relationship !== undefined && !SIGNING.includes(relationship)) {
    throw new DidStatusError('invalid_argument', `relationship is ${quote(relationship)}; use ${SIGNING.join(', ')}.`)
  }
  for (const [name, value] of Object.entries({ maxAgeSeconds, clockToleranceSeconds })) {
    if (value === undefined || (Number.isFinite(value) && value >= 0)) continue
    throw new DidStatusError('invalid_argument', `${name} is ${quote(value)}; use a number from 0.`)
  }
}

function checkAudience({ aud }: JsonObject, { audience }: IDidVerifyJwtArgs): void {
  if (aud === undefined && audience === undefined) return
  if (asArray(audience).some((name) => asArray(aud).includes(name))) return
  const remedy = audience === undefined ? 'pass your own name as audience' : `it must hold ${quote(audience)}`
  throw new DidStatusError('auth_error', `The JWT's aud is ${aud === undefined ? 'missing' : quote(aud)}; ${remedy}.`)
}

function checkTimes(payload: JsonObject, { maxAgeSeconds, clockToleranceSeconds }: IDidVerifyJwtArgs): void {
  const [exp, nbf, iat] = ['exp', 'nbf', 'iat'].map((name) =>
    payload[name] === undefined ? undefined : parseNumericDate(payload[name], name, 'invalid_jwt'),
  )
  const leeway = clockToleranceSeconds === undefined ? undefined : 1000 * clockToleranceSeconds
  const [earliest, latest] = [Date.now() - (leeway ?? 0), Date.now() + (leeway ?? CLOCK_SKEW_MS)]
  if (exp !== undefined && exp <= earliest) throw refusal(`The JWT expired at ${isoTime(exp)}.`)
  if (nbf !== undefined && nbf > latest) throw refusal(`The JWT is not valid before ${isoTime(nbf)}.`)
  if (iat !== undefined && iat > latest) throw refusal(`The JWT's iat, ${isoTime(iat)}, is in the future.`)
  if (maxAgeSeconds !== undefined && (iat === undefined || iat + 1000 * maxAgeSeconds < earliest)) {
    throw refusal(`The JWT must have an iat within the last ${maxAgeSeconds} seconds.`)
  }
}

export async function verifyDidJwt(
  { resolve, tolerance }: VerificationContext,
  args: IDidVerifyJwtArgs,
  settings: Settings,
): Promise<IDidVerifyJwtResult> {
  checkArguments(args)
  const { relationship = 'authentication' } = args
  try {
    if (typeof args.jwt !== 'string') throw refusal('jwt must be a string.')
    const jwt = decodeJwt(args.jwt.trim(), settings.limits.nesting)
    const { header, payload } = jwt
    if (typeof payload.iss !== 'string' || !payload.iss.startsWith('did:')) {
      throw refusal(`The JWT's iss is ${quote(payload.iss)}; it must be a DID.`)
    }
    const issuer = didOf(payload.iss)
    if (args.issuer !== undefined && issuer !== args.issuer) {
      throw new DidStatusError(
        'untrusted_issuer',
        `The JWT is from ${quote(issuer)}; it must be from ${quote(args.issuer)}.`,
      )
    }
    // Before the signature, so that a token that cannot pass causes no request.
    checkAudience(payload, args)
    checkTimes(payload, args)
    const check = { signer: issuer, relationship, resolve, tolerance }
    const { id } = await verifyDidSignature(signedPartOf(jwt), check)
    return { verified: true, issuer, kid: id, header, payload, warnings: tolerance.warnings }
  } catch (error) {
    const errorCode = errorCodeOf(error)
    if (!errorCode) throw error
    return { verified: false, error: { errorCode, message: messageOf(error) } }
  }
}
