/** A COSE message is an array of four, after any tags. `isCose` would also take text that starts with é or «. */
export function isCwt(bytes: Uint8Array): boolean {
  return /^(?:d9d9f7)?(?:d83d)?(?:d[12])?84/.test(Buffer.from(bytes.subarray(0, 7)).toString('hex'))
}

/** The bytes that a token spells in hex or in either base64, if it is one of those. */
export function bytesIn(token: string): Uint8Array | undefined {
  const hex = token.replace(/^0x/i, '')
  if (/^[\da-f]+$/i.test(hex)) return Buffer.from(hex, 'hex')
  return /^[\w+/-]+={0,2}$/.test(token) ? Buffer.from(token, 'base64') : undefined
}

/** An ISO 18013-5 `DeviceResponse` or `IssuerSigned`: a small CBOR map, told by the name of its first member. */
export function isMdoc(token: unknown): boolean {
  const bytes = typeof token === 'string' ? bytesIn(token.slice(0, 64)) : undefined
  const start = Buffer.from(bytes ?? []).toString('latin1')
  return /^(?:[\xa1-\xa5]|\xb9.{2}).(?:version|status|documents|nameSpaces|issuerAuth|docType)/s.test(start)
}

export const MDOC_NOT_READ = 'It is an mdoc, which this command cannot verify; use a library for ISO 18013-5.'
