import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { savedDocumentIn } from '../../src/cli/check/saved-document.js'
import { textOf } from '../../src/cli/read-file.js'
import { outsider } from '../support/outsider.js'

const issuer = outsider()
const jwt = issuer.credential()
const embedded = { '@context': [], type: ['VerifiableCredential'], name: ' two  spaces ', proof: { type: 'Other' } }
const json = (value) => JSON.stringify(value, null, 2)

describe('a saved document', () => {
  it.each([
    ['in quotation marks', `"${jwt}"`],
    ["in an editor's quotation marks", `“${jwt}”`],
    ['in a code fence', `\`\`\`json\r\n${json({ credential: jwt })}\r\n\`\`\``],
    ['as a data: URL', `data:application/vc+jwt,${jwt}`],
    ['as a list of one', json([jwt])],
    ['in a VC API answer', json({ verifiableCredential: jwt })],
    ['in an OID4VCI answer', json({ credentials: [{ credential: jwt }], notification_id: '1' })],
    ['in an OID4VP answer', json({ vp_token: jwt })],
  ])('is found %s', (_name, text) => {
    expect(savedDocumentIn(text)).toEqual({ kind: 'credential', secured: jwt, isSdJwt: false })
  })

  it('is the same however its lines are broken and its file is encoded', () => {
    const saving = fc.record({
      width: fc.integer({ min: 2, max: 200 }),
      end: fc.constantFrom('\n', '\r\n', '\r', ' \n\t'),
      mark: fc.constantFrom('', '\ufeff'),
      encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be'),
    })
    const isSame = fc.property(saving, ({ width, end, mark, encoding }) => {
      const read = (lines) => {
        const bytes = Buffer.from(mark + end + lines.join(end) + end, encoding === 'utf8' ? 'utf8' : 'utf16le')
        return savedDocumentIn(textOf(encoding === 'utf16be' ? bytes.swap16() : bytes)).secured
      }
      expect(read(jwt.match(new RegExp(`.{1,${width}}`, 'g')))).toBe(jwt)
      expect(read(json(embedded).split('\n'))).toEqual(embedded)
    })
    fc.assert(isSame, { seed: 6 })
  })

  it('is read from JSON that was saved as a JSON string', () => {
    expect(savedDocumentIn(json(json(embedded))).secured).toEqual(embedded)
  })

  it('is a presentation by its signed data, and is never swapped for a credential inside it', () => {
    const presentation = issuer.presentation([jwt])
    const unsigned = { type: 'VerifiablePresentation', verifiableCredential: [jwt] }
    expect(savedDocumentIn(presentation).kind).toBe('presentation')
    expect(savedDocumentIn(json({ type: 'VerifiableCredential', proof: { jwt: presentation } })).kind).toBe(
      'presentation',
    )
    expect(savedDocumentIn(json(unsigned))).toMatchObject({ kind: 'presentation', secured: unsigned })
    expect([`${jwt}~`, `${jwt}~${jwt}`].map((text) => savedDocumentIn(text).kind)).toEqual([
      'credential',
      'presentation',
    ])
  })

  it.each([
    ['hello', 'one credential or presentation'],
    ['{"name":"other"}', 'one credential or presentation'],
    ['{"proof":', 'not JSON'],
    [json([jwt, jwt]), 'a list of 2'],
    [json({ credential: jwt, presentation: jwt }), 'a list of 2'],
    [`${jwt}\n${jwt}`, 'three base64url parts'],
    ['['.repeat(100), 'nested deeper'],
  ])('is refused in case %#', (text, message) => {
    expect(() => savedDocumentIn(text)).toThrow(message)
  })
})
