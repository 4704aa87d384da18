import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { utf8 } from '../../base/text.js'
import { parseNumericDate } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'
import { keyFromJwk } from '../../keys/jwk.js'
import type { ManagedKey } from '../../keys/managed-key.js'
import type { PublicKey } from '../../keys/public-key.js'
import { admitKeyForm, isPemKey, keyOfMethod, methodsFor, readableKeyOf } from '../../keys/verification-method.js'
import { type DecodedJwt, isSignedByAny, signedPartOf, signJwt, typeOf } from '../jws.js'
import { didOf, type ResolveDid, resolveLive } from '../live-document.js'
import { digestFor } from './digest.js'
import type { SdJwt } from './read.js'

const TYPE = 'kb+jwt'

const unbound = (detail: string): DidStatusError => new DidStatusError('auth_error', detail)

/** The authentication key that a DID URL names, or all those of a bare DID. */
async function authenticationKeys(didUrl: string, resolve: ResolveDid, tolerance?: Tolerance): Promise<PublicKey[]> {
  const did = didOf(didUrl)
  const document = await resolveLive(resolve, did)
  // A DID that has moved resolves to a document with its new id.
  const wanted = document.id + didUrl.slice(did.length)
  const named = methodsFor(document, 'authentication').filter(({ id }) => didUrl === did || id === wanted)
  const usable = named.filter(
    (method) => readableKeyOf(method) && (tolerance?.validation !== 'strict' || !isPemKey(method)),
  )
  // If none is usable, this throws with the cause.
  return (usable.length > 0 ? usable : named).map((method) => {
    const key = keyOfMethod(method)
    if (tolerance) admitKeyForm(method, tolerance)
    return key
  })
}

function confirmationIn({ cnf }: JsonObject): PublicKey | string {
  if (cnf === undefined) throw unbound('The credential has no cnf claim, so it cannot be bound to a holder.')
  if (isObject(cnf) && cnf.jwk !== undefined) return keyFromJwk(cnf.jwk)
  if (isObject(cnf) && typeof cnf.kid === 'string' && cnf.kid.startsWith('did:')) return cnf.kid
  throw unbound('The cnf claim must have a jwk, or a kid that is a DID URL.')
}

/** The keys that `cnf` binds a credential to. */
export async function holderKeysIn(
  claims: JsonObject,
  resolve: ResolveDid,
  tolerance?: Tolerance,
): Promise<PublicKey[]> {
  const confirmation = confirmationIn(claims)
  return typeof confirmation === 'string' ? authenticationKeys(confirmation, resolve, tolerance) : [confirmation]
}

/** The DID in `cnf`, or the did:jwk of its key. `sub` is not it: nothing ties that to the key. */
export function holderIn(claims: JsonObject): string {
  const confirmation = confirmationIn(claims)
  if (typeof confirmation === 'string') return didOf(confirmation)
  return `did:jwk:${platform.toBase64url(utf8(JSON.stringify(confirmation.jwk)))}`
}

/** Checks that the holder signed exactly these disclosures. When, and for whom, is the caller's to judge. */
export async function verifyKeyBinding(
  sdJwt: SdJwt,
  keyBinding: DecodedJwt,
  resolve: ResolveDid,
  tolerance?: Tolerance,
): Promise<void> {
  const { payload, header } = keyBinding
  if (typeOf(keyBinding) !== TYPE)
    throw unbound(`The Key Binding JWT has typ ${quote(header.typ)}; it must be ${TYPE}.`)
  parseNumericDate(payload.iat, "The Key Binding JWT's iat", 'auth_error')
  for (const name of ['aud', 'nonce', 'sd_hash']) {
    if (typeof payload[name] === 'string') continue
    throw unbound(`The Key Binding JWT's ${name} is ${quote(payload[name])}; it must be one string.`)
  }
  if (payload.sd_hash !== digestFor(sdJwt.jwt.payload)(sdJwt.unbound)) {
    throw unbound('The Key Binding JWT was made for another credential or other disclosures: sd_hash differs.')
  }
  if (await isSignedByAny(signedPartOf(keyBinding), await holderKeysIn(sdJwt.claims, resolve, tolerance))) return
  throw new DidStatusError('invalid_signature', 'The Key Binding JWT was not signed by the key in cnf.')
}

/** Appends a Key Binding JWT to `presented`, which is `sdJwt` with the chosen disclosures. */
export async function bindKey(
  agent: AnyAgent,
  key: ManagedKey,
  { jwt }: SdJwt,
  presented: string,
  request: { iat: number; aud: string; nonce: string },
): Promise<string> {
  return (
    presented + (await signJwt(agent, key, { typ: TYPE }, { ...request, sd_hash: digestFor(jwt.payload)(presented) }))
  )
}
