import { base64 } from '@scure/base'
import { DidStatusError, type ErrorCode } from '../../base/errors.js'
import { asArray } from '../../base/json.js'
import { decodeText } from '../../base/text.js'

/** PEM with one certificate or many, the base64 of `x5c`, or the bytes of a PEM or DER file; or a list of these. */
export type Certificates = string | Uint8Array | (string | Uint8Array)[]

const PEM = /-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/g
const SEQUENCE = 0x30
const MAX_CHAIN_LENGTH = 10
const MAX_CERTIFICATE_BYTES = 16 * 1024

function certificatesIn(source: string | Uint8Array): Uint8Array[] {
  if (source instanceof Uint8Array && source[0] === SEQUENCE && source[1]! > 0x80) return [Uint8Array.from(source)]
  const text = source instanceof Uint8Array ? decodeText(source) : source
  if (!text.includes('-----')) return [base64.decode(text.replace(/\s/g, ''))]
  const bodies = [...text.matchAll(PEM)].map(([, body = '']) => base64.decode(body.replace(/\s/g, '')))
  // A certificate that is cut off must not be passed over.
  return bodies.length === text.split('BEGIN CERTIFICATE').length - 1 ? bodies : []
}

/** The DER of each certificate. `name` is the option or argument that held them. */
export function readCertificates(sources: unknown, name: string, code: ErrorCode): Uint8Array[] {
  try {
    const found = asArray(sources as Certificates).map(certificatesIn)
    if (found.length > 0 && found.every((each) => each.length > 0 && each.every(([tag]) => tag === SEQUENCE))) {
      return found.flat()
    }
  } catch {
    // Reported below.
  }
  // Not quoted, in case a private key was passed by mistake.
  throw new DidStatusError(
    code,
    `${name} cannot be read; pass whole PEM certificates, as UTF-8 text or a file's bytes.`,
  )
}

/** Real chains have two to four certificates of a kilobyte or two. */
export function checkChainSize(chain: { length: number }[]): void {
  if (chain.length <= MAX_CHAIN_LENGTH && chain.every(({ length }) => length <= MAX_CERTIFICATE_BYTES)) return
  const detail = `A chain may have ${MAX_CHAIN_LENGTH} certificates of ${MAX_CERTIFICATE_BYTES} bytes each; this is more.`
  throw new DidStatusError('limit_exceeded', detail)
}

/** The certificates of a JWS header. */
export function readX5c(x5c: unknown): Uint8Array[] {
  if (Array.isArray(x5c) && x5c.length > 0 && x5c.every((each) => typeof each === 'string')) {
    checkChainSize(x5c.map(({ length }) => ({ length: (length * 3) / 4 })))
    try {
      return x5c.map((each) => base64.decode(each))
    } catch {
      // Reported below.
    }
  }
  throw new DidStatusError(
    'invalid_jwt',
    "The JWT's x5c must be a list of certificates in base64, not base64url or PEM.",
  )
}
