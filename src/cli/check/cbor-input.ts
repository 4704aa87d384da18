/** How a COSE_Sign1 message starts: with tag 18, with the CWT's tag 61, or with no tag and an array of four. */
export function isCwt([first, second]: Uint8Array): boolean {
  return first === 0xd2 || first === 0x84 || (first === 0xd8 && second === 0x3d)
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
