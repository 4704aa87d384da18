import { DidStatusError } from '../../base/errors.js'
import { asArray, isObject } from '../../base/json.js'

// Each is decoded, and a hostile answer could hold thousands.
const MAX_CANDIDATES = 16
// Only their start is looked at: a JWT, JSON text, or a tagged or bare COSE_Sign1 message in base64url.
const SIGNED_TEXT = /^(?:e[wy][\w-]{8}|\{|(?:0o|2D|h[EF])[\w-]{80})/
const DATA_URL = /^data:application\/[\w+-]{1,32},/

function* candidatesIn(value: unknown): Generator<string | object> {
  if (typeof value === 'string') {
    const text = value.trim().replace(DATA_URL, '')
    if (SIGNED_TEXT.test(text)) yield text
  } else if (isObject(value) && (value.proof || asArray(value.type).includes('EnvelopedVerifiableCredential'))) {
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
      if (found.push(candidate) <= MAX_CANDIDATES) continue
      const detail = `It is JSON around more than ${MAX_CANDIDATES} signed values; it must be one list.`
      throw new DidStatusError('limit_exceeded', detail)
    }
  }
  return [...new Set(found)]
}
