import { randomBytes } from '@noble/hashes/utils.js'
import { platform } from '#platform'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { checkNesting, isObject, type JsonObject } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { utf8 } from '../../base/text.js'
import { digestFor } from './digest.js'
import { checkProtectedClaims } from './protected-claims.js'
import { RESERVED_NAMES, reveal } from './reveal.js'

const ALGORITHM = { _sd_alg: 'sha-256' }
const SALT_BYTES = 16
const MAX_DECOYS = 1000

const digestOf = digestFor(ALGORITHM)
const salt = (): string => platform.toBase64url(randomBytes(SALT_BYTES))
const invalid = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

function checkNames(value: unknown): void {
  if (typeof value !== 'object' || value === null) return
  const reserved = RESERVED_NAMES.find((name) => Object.hasOwn(value, name))
  if (reserved) throw invalid(`A claim is named ${reserved}, which SD-JWT reserves; use disclosureFrame.`)
  Object.values(value).forEach(checkNames)
}

function readFrame(frame: unknown, value: unknown, where: string) {
  if (!isObject(frame)) throw invalid(`${where} is ${quote(frame)}; use an object such as { _sd: ['name'] }.`)
  if (typeof value !== 'object' || value === null) {
    throw invalid(`${where} is for a claim with nothing inside it; name the claim in _sd one level up.`)
  }
  const { _sd: names = [], _sd_decoy: decoys = 0, ...inner } = frame
  if (!Array.isArray(names)) throw invalid(`_sd in ${where} is ${quote(names)}; use a list of names or indexes.`)
  if (typeof decoys !== 'number' || !Number.isInteger(decoys) || decoys < 0 || decoys > MAX_DECOYS) {
    throw invalid(`_sd_decoy in ${where} is ${quote(decoys)}; use an integer from 0 to ${MAX_DECOYS}.`)
  }
  const hidden = new Set(names.map(String))
  const present = new Set(Object.keys(value))
  // A misspelt name would leave its claim readable by every verifier.
  const missing = [...hidden, ...Object.keys(inner)].find((name) => !present.has(name))
  if (missing !== undefined) throw invalid(`${where} names ${quote(missing)}, and the credential has no such claim.`)
  return { hidden, inner, decoys: Array.from({ length: decoys }, () => digestOf(salt())) }
}

function concealIn(value: unknown, frame: unknown, where: string, disclosures: string[]): unknown {
  const { hidden, inner, decoys } = readFrame(frame, value, where)
  const disclose = (...content: unknown[]): string => {
    const text = platform.toBase64url(utf8(JSON.stringify([salt(), ...content])))
    disclosures.push(text)
    return digestOf(text)
  }
  const members = Object.entries(value as object).map(([name, member]): [string, unknown] => [
    name,
    Object.hasOwn(inner, name) ? concealIn(member, inner[name], `${where}[${quote(name)}]`, disclosures) : member,
  ])
  if (Array.isArray(value)) {
    const elements = members.map(([index, element]) => (hidden.has(index) ? { '...': disclose(element) } : element))
    return [...elements, ...decoys.map((digest) => ({ '...': digest }))]
  }
  // Sorted, to hide the order of the claims and which digests are decoys.
  const digests = [...members.filter(([name]) => hidden.has(name)).map((each) => disclose(...each)), ...decoys].sort()
  const plain = Object.fromEntries(members.filter(([name]) => !hidden.has(name)))
  return digests.length > 0 ? { ...plain, _sd: digests } : plain
}

/** Replaces the claims that `frame` names with digests. `claims` is plain JSON. */
export function conceal(claims: JsonObject, frame: unknown = {}): { payload: JsonObject; disclosures: string[] } {
  const { nesting } = DEFAULT_LIMITS
  checkNesting(claims, 'The credential', nesting)
  checkNames(claims)
  const disclosures: string[] = []
  const payload = { ...(concealIn(claims, frame, 'disclosureFrame', disclosures) as JsonObject), ...ALGORITHM }
  try {
    // The verifier's own test, so that nothing is issued which it would refuse.
    checkProtectedClaims(payload, reveal(payload, disclosures, nesting).claims, 'invalid_argument')
  } catch (cause) {
    throw wrapError('invalid_argument', 'The disclosureFrame is refused', cause)
  }
  return { payload, disclosures }
}
