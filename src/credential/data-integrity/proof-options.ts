import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { asArray, type JsonObject, withoutUndefined } from '../../base/json.js'
import { isUrl } from '../../base/text.js'
import { parseDateTime } from '../../base/time.js'
import { Tolerance } from '../../base/tolerance.js'
import type { Relationship } from '../../keys/verification-method.js'
import { issuingTime } from '../data-model.js'
import { DATA_INTEGRITY_PROOF, type ProofSuite } from './suite.js'

// The members of a proof that Data Integrity defines for every suite.

const isString = (value: unknown): boolean => typeof value === 'string'
const isStrings = (value: unknown): boolean => value !== null && asArray(value).every(isString)
const optional = (isValid: (value: unknown) => boolean) => (value: unknown) => value === undefined || isValid(value)

const RULES: [member: string, isValid: (value: unknown) => boolean, rule: string][] = [
  ['id', optional(isUrl), 'a URL'],
  ['proofPurpose', isString, 'a string'],
  ['verificationMethod', (value) => isUrl(value) && /^did:[^#]+#./.test(value), 'the DID URL of a key'],
  ['challenge', optional(isString), 'a string'],
  ['nonce', optional(isString), 'a string'],
  ['domain', optional(isStrings), 'one or more strings'],
  ['previousProof', optional(isStrings), 'one or more ids of proofs'],
]

export function checkProofOptions(proof: JsonObject, code: ErrorCode, tolerance: Tolerance): void {
  for (const [member, isValid, rule] of RULES) {
    if (isValid(proof[member])) continue
    const found = proof[member] === undefined ? 'missing' : quote(proof[member])
    throw new DidStatusError(code, `The proof's ${member} is ${found}; it must be ${rule}.`)
  }
  for (const member of ['created', 'expires']) {
    if (proof[member] !== undefined) parseDateTime(proof[member], `The proof's ${member}`, code, tolerance)
  }
}

/** A new proof, but for its `proofValue`. */
export function proofOptions(
  { name, type }: ProofSuite,
  verificationMethod: string,
  proofPurpose: Relationship,
  { now, expires, challenge, domain }: JsonObject,
): JsonObject {
  const options = withoutUndefined({
    type,
    cryptosuite: type === DATA_INTEGRITY_PROOF ? name : undefined,
    created: issuingTime(now).replace(/\.\d+/, ''),
    expires: expires instanceof Date ? expires.toJSON() : expires,
    verificationMethod,
    proofPurpose,
    challenge: challenge || undefined,
    domain: domain || undefined,
  })
  checkProofOptions(options, 'invalid_argument', new Tolerance('strict'))
  return options
}
