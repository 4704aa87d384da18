import { asArray, isObject, type JsonObject, parseJson } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { SdJwtEnvelope } from '../../proofs/envelopes/sd-jwt.js'
import { readSecuredDocument } from '../../proofs/secured-document.js'

export interface SavedDocument {
  kind: 'credential' | 'presentation'
  /** What goes to the verifier. */
  secured: string | JsonObject
  isSdJwt: boolean
}

/** Where the VC API, OID4VCI and OID4VP put a document in their messages. */
const CARRIERS = [
  'verifiablePresentation',
  'presentation',
  'vp_token',
  'verifiableCredential',
  'credential',
  'credentials',
]
const EXPECTED = 'It must hold one credential or presentation: a JWT, an SD-JWT or JSON.'

/** Mail and editors break a long token into lines, and it is often copied with its quotation marks. */
function compactIn(text: string): string {
  const token = text
    .replace(/[\s\u200b]/g, '')
    .replace(/^["'“‘](.*)["'”’]$/, '$1')
    .replace(/^data:application\/[\w+-]+[,;]/, '')
  if (/^[\w-]+\.[\w-]+\./.test(token)) return token
  throw new Error(`It starts with neither { nor a token. ${EXPECTED}`)
}

function securedIn(value: unknown): string | JsonObject {
  if (typeof value === 'string') {
    // It may have been copied from Markdown with its code fence.
    const text = value
      .trim()
      .replace(/^```[\w-]*\s([^]*)```$/, '$1')
      .trim()
    // The last is JSON that was saved as a JSON string.
    return /^([{[]|"\s*\{)/.test(text) ? securedIn(parseJson(text, 'It')) : compactIn(text)
  }
  if (Array.isArray(value)) {
    if (value.length === 1) return securedIn(value[0])
    throw new Error(`It holds a list of ${value.length}; check one document at a time.`)
  }
  if (!isObject(value)) throw new Error(EXPECTED)
  if (['@context', 'type', 'proof'].some((name) => name in value)) return value
  const carried = CARRIERS.flatMap((name) => asArray(value[name]))
  if (carried.length === 0) throw new Error(EXPECTED)
  return securedIn(carried)
}

/** Finds the credential or presentation in the text of a file. It verifies nothing. */
export function savedDocumentIn(text: string): SavedDocument {
  const secured = securedIn(text)
  const document = readSecuredDocument(secured, DEFAULT_LIMITS.nesting)
  const isSdJwt = document instanceof SdJwtEnvelope
  const isPresentation = isSdJwt ? document.hasKeyBinding : document.isPresentation()
  return { kind: isPresentation ? 'presentation' : 'credential', secured, isSdJwt }
}
