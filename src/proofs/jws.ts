import { base64 } from '@scure/base'
import { platform } from '#platform'
import type { AnyAgent } from '../base/agent.js'
import type { Budget } from '../base/budget.js'
import { DidStatusError, errorCodeOf, quote, wrapError } from '../base/errors.js'
import { isObject, type JsonObject, parseJson } from '../base/json.js'
import { detached, utf8 } from '../base/text.js'
import { type ManagedKey, publicKeyOf, signWithKms } from '../keys/managed-key.js'
import { algorithmsOf, type PublicKey, verifySignature } from '../keys/public-key.js'
import { BoundedCache } from '../net/bounded-cache.js'
import type { SignatureAlgorithm } from '../platform/types.js'
import { readX5c } from './x509/pem.js'

/** A signature with what it covers, whichever envelope held it. */
export interface Signed {
  algorithm: SignatureAlgorithm
  kid?: string
  /** The signer's DER certificates, its own first. */
  certificates?: Uint8Array[]
  data: Uint8Array
  signature: Uint8Array
  /** Which of the keys that fit an ES256K-R signature made it. */
  recovery?: number
}

/** A compact JWS taken apart. Nothing in it is trustworthy until its signature is verified. */
export interface DecodedJwt {
  header: JsonObject
  payload: JsonObject
  compact: string
  signature: Uint8Array
}

const ALGORITHMS = new Map<unknown, SignatureAlgorithm>([
  ...(['EdDSA', 'ES256', 'ES256K', 'ES384', 'ES512', 'RS256', 'PS256'] as const).map((name) => [name, name] as const),
  // RFC 9864's name for EdDSA on this curve.
  ['Ed25519', 'EdDSA'],
  // ES256K with a recovery byte behind it, as did:ethr's libraries sign.
  ['ES256K-R', 'ES256K'],
])
const strictUtf8 = new TextDecoder('utf-8', { fatal: true })

function decodePart(part: string, name: string): Uint8Array {
  const bytes = platform.fromBase64url(part)
  if (bytes) return bytes
  throw new DidStatusError('invalid_jwt', `The JWT's ${name} is not unpadded base64url.`)
}

/** `name` is what errors call the part. */
export function decodeJsonPart(part: string, name: string, nesting?: number, budget?: Budget): unknown {
  const bytes = decodePart(part, name)
  try {
    return parseJson(strictUtf8.decode(bytes), `its ${name}`, nesting, budget)
  } catch (cause) {
    throw errorCodeOf(cause) === 'limit_exceeded' ? cause : wrapError('invalid_jwt', 'The JWT cannot be read', cause)
  }
}

function decodeObjectPart(part: string, name: string, nesting?: number, budget?: Budget): JsonObject {
  const value = decodeJsonPart(part, name, nesting, budget)
  if (isObject(value)) return value
  throw new DidStatusError('invalid_jwt', `The JWT cannot be read: its ${name} is not a JSON object.`)
}

const MAX_CACHED_HEADER_LENGTH = 1024
const headers = new BoundedCache<JsonObject>(256)

/** All the tokens of one signer have the same header, so a short and flat one is read only once. */
function decodeHeader(part: string, nesting?: number, budget?: Budget): JsonObject {
  const isShort = part.length <= MAX_CACHED_HEADER_LENGTH
  const cached = isShort ? headers.get(part) : undefined
  if (cached) return { ...cached }
  const header = decodeObjectPart(part, 'header', nesting, budget)
  if (isShort && Object.values(header).every((value) => typeof value === 'string'))
    headers.set(detached(part), { ...header })
  return header
}

export function decodeJwt(compact: string, nesting?: number, budget?: Budget): DecodedJwt {
  const [header, payload, signature, extra] = compact.split('.', 4)
  if (!header || !payload || signature === undefined || extra !== undefined) {
    throw new DidStatusError('invalid_jwt', 'A JWT has three base64url parts with a dot between them; this has not.')
  }
  return {
    header: decodeHeader(header, nesting, budget),
    payload: decodeObjectPart(payload, 'payload', nesting, budget),
    compact,
    signature: decodePart(signature, 'signature'),
  }
}

export function hasKnownAlgorithm({ header }: DecodedJwt): boolean {
  return ALGORITHMS.has(header.alg)
}

/** Applies the rules of the JWS header, and gives what has to be verified. */
export function signedPartOf({ header, compact, signature }: DecodedJwt): Signed {
  const algorithm = ALGORITHMS.get(header.alg)
  if (!algorithm) {
    const detail = `The JWT's alg is ${quote(header.alg)}; it must be one of ${[...ALGORITHMS.keys()].join(', ')}.`
    throw new DidStatusError('invalid_jwt', detail)
  }
  if (header.crit !== undefined) {
    throw new DidStatusError('invalid_jwt', `The JWT needs the extensions ${quote(header.crit)}; none is supported.`)
  }
  const { kid, x5c } = header
  if (kid !== undefined && typeof kid !== 'string') {
    throw new DidStatusError('invalid_jwt', `The JWT's kid is ${quote(kid)}; it must be a string.`)
  }
  const certificates = x5c === undefined ? undefined : readX5c(x5c)
  const data = platform.toUtf8(compact.slice(0, compact.lastIndexOf('.')))
  if (header.alg !== 'ES256K-R' || signature.length !== 65) return { algorithm, kid, certificates, data, signature }
  return { algorithm, kid, certificates, data, signature: signature.subarray(0, 64), recovery: signature[64] }
}

// Every key is tried, and a hostile signer could list thousands.
const MAX_KEYS_TRIED = 32

export async function isSignedByAny({ algorithm, data, signature }: Signed, keys: PublicKey[]): Promise<boolean> {
  const fitting = keys.filter((key) => algorithmsOf(key).includes(algorithm))
  for (const key of fitting.slice(0, MAX_KEYS_TRIED)) {
    if (await verifySignature(key, algorithm, data, signature)) return true
  }
  return false
}

/** The header's `typ` as RFC 7515 compares it: in lower case, and without `application/`. */
export function typeOf({ header }: DecodedJwt): string | undefined {
  return typeof header.typ === 'string' ? header.typ.toLowerCase().replace(/^application\//, '') : undefined
}

/** A chain as the `x5c` header has it. */
export const x5cOf = (chain?: Uint8Array[]): string[] | undefined => chain?.map((der) => base64.encode(der))

/** `alg` always comes from the key. */
export async function signJwt(agent: AnyAgent, key: ManagedKey, header: JsonObject, payload: object): Promise<string> {
  const [alg] = algorithmsOf(publicKeyOf(key))
  const input = [{ ...header, alg }, payload].map((part) => platform.toBase64url(utf8(JSON.stringify(part)))).join('.')
  return `${input}.${platform.toBase64url(await signWithKms(agent, key, utf8(input)))}`
}
