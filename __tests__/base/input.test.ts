import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Coalescer } from '../../src/base/coalescer.js'
import { DidStatusError, errorCodeOf, quote } from '../../src/base/errors.js'
import { checkNesting, parseJson } from '../../src/base/json.js'
import { settingsFrom } from '../../src/base/options.js'
import { decodeText } from '../../src/base/text.js'
import { parseDateTime } from '../../src/base/time.js'

describe('decodeText', () => {
  const text = '{"name":"Zoë 🛩"}'
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['a byte-order mark and CRLF', Buffer.from(`\ufeff\r\n ${text}\r\n\r\n`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16LE with no mark', Buffer.from(text, 'utf16le')],
  ])('reads %s', (_name, bytes) => expect(decodeText(bytes)).toBe(text))

  it('names the cause for a legacy code page and for UTF-32', () => {
    expect(() => decodeText(Buffer.from('{"a":"ë"}', 'latin1'))).toThrow(/save it as UTF-8/)
    expect(() => decodeText(Uint8Array.of(0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0))).toThrow(/UTF-32/)
  })
})

describe('the nesting limit', () => {
  const depthOf = (value) =>
    typeof value === 'object' && value ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0

  it('passes JSON of exactly its depth, whatever its strings hold, and refuses one level more', () => {
    const tricky = fc.string({ unit: fc.constantFrom('"', '\\', '{', '[', ']', 'a') })
    const values = fc.array(fc.oneof(fc.jsonValue({ maxDepth: 4 }), tricky, fc.dictionary(tricky, fc.array(tricky))))
    fc.assert(
      fc.property(values, (value) => {
        const text = JSON.stringify(value)
        expect(parseJson(text, 'It', depthOf(value))).toEqual(JSON.parse(text))
        expect(() => parseJson(text, 'It', depthOf(value) - 1)).toThrow(/limits.nesting/)
        checkNesting(value, 'It', depthOf(value))
        expect(() => checkNesting(value, 'It', depthOf(value) - 1)).toThrow(/limits.nesting/)
      }),
      { seed: 1 },
    )
  })

  it('keeps the text of broken JSON out of the message', () => {
    expect(() => parseJson('{"d": secret}', 'It')).toThrow(
      /^MALFORMED_VALUE_ERROR: It is not JSON[^s]*(position \d+\))?\.$/,
    )
  })
})

describe('parseDateTime', () => {
  it('reads zones and fractions', () => {
    expect(parseDateTime('2024-02-29T13:00:00.5+01:00', 't', 'invalid_argument')).toBe(
      Date.UTC(2024, 1, 29, 12, 0, 0, 500),
    )
  })
  it.each(['2023-02-29T00:00:00Z', '2024-13-01T00:00:00Z', '2024-01-01', '2024-01-01T00:00:00', '01/02/2024', 5])(
    'refuses %s',
    (value) => expect(() => parseDateTime(value, 't', 'invalid_argument')).toThrow(/t is .*must be a time/),
  )
})

describe('errors', () => {
  it('keep their code as a bare message', () => {
    expect(errorCodeOf(new Error(new DidStatusError('RANGE_ERROR', 'x').message))).toBe('RANGE_ERROR')
    expect(errorCodeOf(new Error('Something else: x'))).toBeUndefined()
  })
  it('quote values briefly and without terminal controls', () => {
    expect(quote('a\x1b[2J\x9b\u202e')).toBe('"a\\u001b[2J\\u{9b}\\u{202e}"')
    expect(quote('x'.repeat(5000)).length).toBeLessThan(210)
  })
})

describe('options', () => {
  it('fill in defaults around what is given', () => {
    const { limits } = settingsFrom({ limits: { redirects: 0 }, network: { timeoutMs: 5 } })
    expect(limits).toMatchObject({ redirects: 0, requestMs: 5, nesting: 64 })
  })
  it.each([
    { validation: 'lax' },
    { limits: { nesting: 0 } },
    { limits: { depth: 3 } },
    { network: { allowPrivate: 'false' } },
  ])('refuse %j', (options) => expect(() => settingsFrom(options)).toThrow(/^invalid_setup/))
})

describe('Coalescer', () => {
  it('gives callers who arrive during a run one later run, also after a failure', async () => {
    const coalescer = new Coalescer()
    let [runs, open] = [0, () => {}]
    const first = coalescer.run('k', () => new Promise((_resolve, reject) => (open = () => reject(new Error('first')))))
    await new Promise(setImmediate)
    const later = [1, 2, 3].map(() => coalescer.run('k', async () => ++runs))
    await new Promise(setImmediate)
    expect(runs).toBe(0)
    open()
    await expect(first).rejects.toThrow('first')
    expect(await Promise.all(later)).toEqual([1, 1, 1])
    expect(await coalescer.run('k', async () => ++runs)).toBe(2)
  })
})
