import { DidStatusError } from './errors.js'

const encoder = new TextEncoder()

export function utf8(text: string): Uint8Array {
  return encoder.encode(text)
}

function encodingOf([first, second, third, fourth]: Uint8Array): string {
  const wide = (first === 0 && second === 0) || (third === 0 && fourth === 0)
  if (wide) throw new DidStatusError('MALFORMED_VALUE_ERROR', 'The text is UTF-32 or binary data; save it as UTF-8.')
  // Every document that we read starts with an ASCII character, so a zero byte gives UTF-16 away without a mark.
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be'
  return 'utf-8'
}

/** Expo's TextDecoder knows only UTF-8. */
function decodeUtf16(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let text = ''
  for (let at = 0; at < bytes.length;) {
    const units = []
    // An odd last byte makes this throw.
    for (; at < bytes.length && units.length < 4096; at += 2) units.push(view.getUint16(at, littleEndian))
    text += String.fromCharCode(...units)
  }
  if (/\p{Cs}/u.test(text)) throw new TypeError('It has half of a surrogate pair.')
  return text
}

/** The text of a document as people save it: UTF-8 or UTF-16, less any byte-order mark and surrounding white space. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes)
  try {
    // `trim` also takes the byte-order mark.
    if (encoding !== 'utf-8') return decodeUtf16(bytes, encoding === 'utf-16le').trim()
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).trim()
  } catch (cause) {
    const detail = `The text is not valid ${encoding.toUpperCase()}; save it as UTF-8.`
    throw new DidStatusError('MALFORMED_VALUE_ERROR', detail, { cause })
  }
}

/** Whether a value has a scheme and no white space, as an absolute URL or IRI has. */
export function isUrl(value: unknown): value is string {
  return typeof value === 'string' && /^[a-z][a-z\d+.-]*:[^\s\p{Cc}]+$/iu.test(value)
}

/** A copy to keep in a cache. A slice of a string would keep the whole document that it came from alive. */
export function detached(text: string): string {
  return [...text].join('')
}
