import { DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import { FORMATS } from '../status/formats/registry.js'
import { DATES, PARTIES } from './json-view.js'
import { hasTokenStatus } from '../credential/data-model.js'

// Each pointer costs a copy of what it points to.
const MAX_POINTERS = 256

/** The pointer to a whole document. */
export const EVERYTHING = ['']

function pointsInto(document: JsonObject, pointer: unknown): boolean {
  if (typeof pointer !== 'string' || !/^(\/|$)/.test(pointer)) return false
  let value: unknown = document
  for (const token of pointer.split('/').slice(1)) {
    const name = token.replaceAll('~1', '/').replaceAll('~0', '~')
    if (typeof value !== 'object' || !value || !Object.prototype.propertyIsEnumerable.call(value, name)) return false
    value = Reflect.get(value, name)
  }
  return true
}

export function checkedPointers(pointers: unknown, name: string, document: JsonObject, code: ErrorCode): string[] {
  if (!Array.isArray(pointers) || pointers.length > MAX_POINTERS) {
    throw new DidStatusError(code, `${name} is ${quote(pointers)}; use a list of up to ${MAX_POINTERS} JSON Pointers.`)
  }
  for (const pointer of pointers) {
    if (pointsInto(document, pointer)) continue
    const rule = 'a JSON Pointer to something in the credential, such as "/credentialSubject/role"'
    throw new DidStatusError(code, `${name} has ${quote(pointer)}; each must be ${rule}.`)
  }
  return pointers
}

/** What no holder may withhold: all that verification reads, and what the issuer adds to it. */
export function mandatoryPointersFor(
  credential: JsonObject,
  { mandatoryPointers = [], discloseAll }: JsonObject,
): string[] {
  if (discloseAll === true || FORMATS.some((format) => format.isList(credential))) return EVERYTHING
  const members = [
    ...PARTIES,
    ...DATES,
    'credentialStatus',
    'relatedResource',
    ...(hasTokenStatus(credential) ? ['status'] : []),
  ]
  const always = members.filter((name) => credential[name] !== undefined).map((name) => `/${name}`)
  const chosen = checkedPointers(mandatoryPointers, 'mandatoryPointers', credential, 'invalid_argument')
  return checkedPointers([...new Set([...always, ...chosen])], 'mandatoryPointers', credential, 'invalid_argument')
}
