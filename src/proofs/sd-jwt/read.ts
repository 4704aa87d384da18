import { quote } from '../../base/errors.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { type DecodedJwt, decodeJwt, typeOf } from '../jws.js'
import { checkProtectedClaims } from './protected-claims.js'
import { reveal, type Revealed } from './reveal.js'

interface Compact {
  compact: string
  jwt: DecodedJwt
}

/** An SD-JWT taken apart. Its disclosures match its digests; no signature has been checked. */
export interface SdJwt extends Revealed {
  jwt: DecodedJwt
  /** Everything before the Key Binding JWT, which is what that one signs. */
  unbound: string
  keyBinding?: DecodedJwt
  /** What only `'compat'` accepts in it, as whole sentences. */
  departures: string[]
}

const known = new WeakMap<Compact, SdJwt>()

/** By `typ` as well, so that one does not become a plain JWT by losing its ~. */
export function isSdJwt({ compact, jwt }: Compact): boolean {
  return compact.includes('~') || typeOf(jwt)?.endsWith('sd-jwt') === true
}

/** Reads each document once, so the first caller's `nesting` is the one that counts. */
export function sdJwtOf(document: Compact, nesting: number = DEFAULT_LIMITS.nesting): SdJwt {
  let sdJwt = known.get(document)
  if (!sdJwt) known.set(document, (sdJwt = read(document, nesting)))
  return sdJwt
}

/** What follows the last ~ is a Key Binding JWT if it has a dot, which no disclosure has. */
export function keyBindingIn(compact: string): string | undefined {
  const last = compact.slice(compact.lastIndexOf('~') + 1)
  return last !== compact && last.includes('.') ? last : undefined
}

function read({ compact, jwt }: Compact, nesting: number): SdJwt {
  const keyBinding = keyBindingIn(compact)
  const lacksTilde = !keyBinding && !compact.endsWith('~')
  const unbound = lacksTilde ? `${compact}~` : compact.slice(0, compact.lastIndexOf('~') + 1)
  const revealed = reveal(jwt.payload, unbound.split('~').slice(1, -1), nesting)
  checkProtectedClaims(jwt.payload, revealed.claims, 'invalid_credential')
  const { _sd_alg: algorithm } = jwt.payload
  const departures = lacksTilde ? ['An SD-JWT ends with ~, or with ~ and a Key Binding JWT; this one does not.'] : []
  if (typeof algorithm === 'string' && algorithm !== algorithm.toLowerCase()) {
    departures.push(`_sd_alg is ${quote(algorithm)} in place of "${algorithm.toLowerCase()}".`)
  }
  return { ...revealed, jwt, unbound, departures, keyBinding: keyBinding ? decodeJwt(keyBinding, nesting) : undefined }
}
