import { DidStatusError } from '../../base/errors.js'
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

function read({ compact, jwt }: Compact, nesting: number): SdJwt {
  const unbound = compact.slice(0, compact.lastIndexOf('~') + 1)
  const last = compact.slice(unbound.length)
  if (!unbound || (last && !last.includes('.'))) {
    throw new DidStatusError(
      'invalid_jwt',
      'An SD-JWT ends with ~, or with ~ and a Key Binding JWT; this one does not.',
    )
  }
  const revealed = reveal(jwt.payload, unbound.split('~').slice(1, -1), nesting)
  checkProtectedClaims(jwt.payload, revealed.claims, 'invalid_credential')
  return { ...revealed, jwt, unbound, keyBinding: last ? decodeJwt(last, nesting) : undefined }
}
