import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { decodeText } from '../../src/base/text.js'
import { platform } from '../../src/platform/react-native.js'
import { FUZZING } from '../bad-input/mutations.js'

const MANY = { ...FUZZING, numRuns: FUZZING.numRuns * 20 }
const made = (...parts: string[]) => fc.array(fc.constantFrom(...parts), { maxLength: 6 }).map((all) => all.join(''))
function attempt(read) {
  try {
    return read()
  } catch {
    return undefined
  }
}

describe('on React Native', () => {
  const address = fc
    .tuple(
      fc.constantFrom('https://', 'HTTPS://', 'http:', 'https:\\\\', ' https:///', '//', '/', ''),
      made(
        '127',
        '0x7f',
        '0177',
        '1',
        '.',
        '.',
        '。',
        '１',
        'a',
        'Ü',
        'ß',
        'ⓛ',
        '%31',
        '%2e',
        '[::1]',
        '@',
        ':',
        '443',
        '\t',
      ),
      made('/', '\\', '..', '.', '%2e', 'a', 'é', '@', ':', '?', '#', ' '),
    )
    .map((parts) => parts.join(''))

  it('reads a URL as Node does', () => {
    const read = (Url, text, base) => attempt(() => new Url(text, base).href)
    fc.assert(
      fc.property(address, fc.constantFrom(undefined, 'https://issuer.example/a/b'), (text, base) => {
        expect(read(platform.urlClasses.URL, text, base)).toBe(read(URL, text, base))
      }),
      MANY,
    )
  })

  it.each([
    ['', false],
    ['https://issuer.example/a|b', false],
    ['https://issuer.example/a%7Cb#list', false],
    ['https://issuer.example/a|b/', true],
    ['https://issuer.example/a|b?', true],
    ['http://issuer.example/a|b', true],
    ['https://issuer.example:8443/a|b', true],
    ['https://127.0.0.1/a|b', true],
  ])('takes an answer from %j for a redirect: %s', (url, expected) => {
    expect(platform.wasRedirected({ url }, 'https://issuer.example/a|b')).toBe(expected)
  })
})

it.each(['utf-16le', 'utf-16be'])("reads %s as Node's TextDecoder does", (encoding) => {
  const unit = fc.oneof(fc.integer({ min: 1, max: 0xffff }), fc.constantFrom(0x20, 0xd83d, 0xde00, 0xfeff))
  // The longest start puts the units on both sides of the end of a chunk.
  const start = fc.constantFrom('{"', '\ufeff{', '{'.padEnd(4094, 'a'))
  fc.assert(
    fc.property(start, fc.array(unit, { maxLength: 4 }), fc.nat(1), (start, units, cut) => {
      const whole = Buffer.from(`${start}${String.fromCharCode(...units)}}`, 'utf16le')
      const bytes = (encoding === 'utf-16le' ? whole : whole.swap16()).subarray(0, whole.length - cut)
      const expected = attempt(() => new TextDecoder(encoding, { fatal: true }).decode(bytes).trim())
      expect(attempt(() => decodeText(bytes))).toBe(expected)
    }),
    MANY,
  )
})
