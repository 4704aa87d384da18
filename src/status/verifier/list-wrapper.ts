import { isObject } from '../../base/json.js'

// Each is decoded, and a hostile answer could hold thousands.
const MAX_CANDIDATES = 16
const TOKEN = /^\s*(?:data:application\/[\w+-]+,)?[\w-]+\.[\w-]+\.[\w-]+\s*$/
// A tagged or bare COSE_Sign1 message, in base64url.
const CWT = /^\s*(?:0o|2D|h[E-F])[\w-]{80,}\s*$/
const JSON_TEXT = /^\s*\{/

function* candidatesIn(value: unknown): Generator<string | object> {
  if (typeof value === 'string') {
    if (TOKEN.test(value) || CWT.test(value) || JSON_TEXT.test(value)) yield value
  } else if (isObject(value) && (value.proof !== undefined || value.type === 'EnvelopedVerifiableCredential')) {
    yield value
  } else if (typeof value === 'object' && value !== null) {
    for (const member of Object.values(value)) yield* candidatesIn(member)
  }
}

/** The values that look like signed documents, at any depth of the JSON which some services put around a list. */
export function signedValuesIn(wrapper: object): (string | object)[] {
  const found: (string | object)[] = []
  for (const member of Object.values(wrapper)) {
    for (const candidate of candidatesIn(member)) {
      // One that is not looked at could be a second version of the list.
      if (found.push(candidate) > MAX_CANDIDATES) return []
    }
  }
  return [...new Set(found)]
}
