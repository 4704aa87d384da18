import { platform } from '#platform'
import { DidStatusError, quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import type { HashAlgorithm } from '../../platform/types.js'

const ALGORITHMS = new Map<unknown, HashAlgorithm>([
  ['sha-256', 'sha256'],
  ['sha-384', 'sha384'],
  ['sha-512', 'sha512'],
])

export type Digest = (text: string) => string

/** The hash function that an issuer-signed payload names, for its disclosures and its key binding. */
export function digestFor({ _sd_alg: name = 'sha-256' }: JsonObject): Digest {
  const algorithm = ALGORITHMS.get(typeof name === 'string' ? name.toLowerCase() : name)
  if (algorithm) return (text) => platform.toBase64url(platform.hash(algorithm, text))
  const detail = `_sd_alg is ${quote(name)}; it must be one of ${[...ALGORITHMS.keys()].join(', ')}.`
  throw new DidStatusError('invalid_jwt', detail)
}
