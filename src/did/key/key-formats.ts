import { base58 } from '@scure/base'
import type { VerificationMethod } from 'did-resolver'
import { toMultikey } from '../../keys/multikey.js'
import type { PublicKey } from '../../keys/public-key.js'

const SUITES = 'https://w3id.org/security/suites'

/** Each suite's type of method and context for a signing key, and for a key agreement key. */
const SUITES_OF_25519 = [
  { Ed25519: ['Ed25519VerificationKey2018', 'ed25519-2018'], X25519: ['X25519KeyAgreementKey2019', 'x25519-2019'] },
  { Ed25519: ['Ed25519VerificationKey2020', 'ed25519-2020'], X25519: ['X25519KeyAgreementKey2020', 'x25519-2020'] },
] as const

interface FormattedKey {
  type: string
  context: string
  members: Partial<VerificationMethod>
}

/** A key as a method of the type `format`, for older suites that know no `Multikey`. If that cannot be, it is one. */
export function keyInFormat(key: PublicKey, format: unknown): FormattedKey {
  if (format === 'JsonWebKey2020') {
    return { type: format, context: `${SUITES}/jws-2020/v1`, members: { publicKeyJwk: { ...key.jwk } } }
  }
  const multibase = { publicKeyMultibase: toMultikey(key) }
  const suite = SUITES_OF_25519.find(({ Ed25519, X25519 }) => format === Ed25519[0] || format === X25519[0])
  if (!suite || (key.type !== 'Ed25519' && key.type !== 'X25519')) {
    return { type: 'Multikey', context: 'https://w3id.org/security/multikey/v1', members: multibase }
  }
  const [type, name] = suite[key.type]
  const members = type.endsWith('2020') ? multibase : { publicKeyBase58: base58.encode(key.bytes) }
  return { type, context: `${SUITES}/${name}/v1`, members }
}
