import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { DidStatusError } from '../../src/base/errors.js'
import { conceal } from '../../src/proofs/sd-jwt/conceal.js'
import { sdJwtOf } from '../../src/proofs/sd-jwt/read.js'
import { selectDisclosures } from '../../src/proofs/sd-jwt/select.js'
import { readSecuredDocument } from '../../src/proofs/secured-document.js'
import { toPart } from '../support/outsider.js'
import { digest, disclosure, joined } from './sd-jwt-parts.js'

const compactOf = (payload, disclosures) =>
  joined(`${toPart({ typ: 'dc+sd-jwt' })}.${toPart(payload)}.AAAA`, disclosures)
const parse = (compact, nesting = 64) => sdJwtOf(readSecuredDocument(compact, nesting), nesting)
const claimsOf = (payload, disclosures) => parse(compactOf(payload, disclosures)).claims
const element = (text) => ({ '...': digest(text) })
const hiding = (...texts) => ({ _sd: texts.map((text) => digest(text)) })

const [name, country] = [disclosure('name', 'Möbius'), disclosure('DE')]
const countries = disclosure('countries', [element(country), element('withheld'), 'FR'])

describe('reading an SD-JWT', () => {
  it('puts disclosures in place, in any order, and drops the other digests', () => {
    const payload = { ...hiding(name, countries, 'decoy'), address: hiding('withheld too'), _sd_alg: 'sha-256' }
    const claims = { name: 'Möbius', countries: ['DE', 'FR'], address: {} }
    expect(claimsOf(payload, [country, name, countries])).toEqual(claims)
    expect(claimsOf(payload, [countries, name, country])).toEqual(claims)
    expect(claimsOf(payload, [])).toEqual({ address: {} })
  })

  it.each([256, 384, 512])('hashes with sha-%i when told to', (bits) => {
    const payload = { _sd: [digest(name, `sha${bits}`)], _sd_alg: `sha-${bits}` }
    expect(claimsOf(payload, [name])).toEqual({ name: 'Möbius' })
  })

  it.each(['__proto__', 'constructor', 'toString'])('takes %s as a name or a digest like any other', (odd) => {
    const text = disclosure(odd, { admin: true })
    const claims = claimsOf({ ...hiding(text), list: [{ '...': odd }] }, [text])
    expect(JSON.stringify(claims)).toBe(`{"list":[],"${odd}":{"admin":true}}`)
    expect(claims.admin).toBeUndefined()
  })

  const alone = (text) => [hiding(text), [text]]
  const twin = disclosure('name', 'Eve')
  const again = disclosure('again', hiding(name))
  it.each([
    ['a disclosure that nobody signed', hiding(name), [name, twin], 'Disclosure 2 matches no digest'],
    ['a child without its parent', hiding(countries), [country], 'matches no digest'],
    ['a disclosure twice', hiding(name), [name, name], 'repeats'],
    ['an empty disclosure', hiding(name), [name, ''], 'is empty'],
    ['a digest twice', hiding(name, name), [name], 'occurs twice'],
    ['an undisclosed digest twice', { a: hiding('x'), b: [element('x')] }, [], 'occurs twice'],
    ['a digest again in a disclosure', hiding(name, again), [again], 'occurs twice'],
    ['a name that is there in plain', { name: null, ...hiding(name) }, [name], 'exists already'],
    ['two disclosures of one name', hiding(name, twin), [name, twin], 'exists already'],
    ['an element as a member', ...alone(country), '[salt, name, value]'],
    ['a member as an element', { list: [element(name)] }, [name], '[salt, value]'],
    ['four parts', ...alone(disclosure('a', 1, 2)), '[salt, name, value]'],
    ['a number as salt', ...alone(toPart([1, 'a', 1])), 'with text'],
    ['a number as name', ...alone(disclosure(1, 1)), 'with text'],
    ['an object as disclosure', ...alone(toPart({ length: 3 })), '[salt, name, value]'],
    ['padding', ...alone(`${toPart(['s', 'a', 10])}==`), 'base64url'],
    ['bytes that are not UTF-8', ...alone(Buffer.from('["s","a","\xff"]', 'latin1').toString('base64url')), 'be read'],
    ...['_sd', '...', '_sd_alg'].map((odd) => [`a claim named ${odd}`, ...alone(disclosure(odd, [])), 'reserves']),
    ['a nested _sd_alg', { a: { _sd_alg: 'sha-256' } }, [], 'reserves'],
    ['... beside another member', { list: [{ ...element(country), more: 1 }] }, [], 'reserves'],
    ['_sd that is no list', { _sd: digest(name) }, [], 'list of digests'],
    ['_sd that is null', { _sd: null }, [], 'list of digests'],
    ['a digest that is no string', { list: [{ '...': 1 }] }, [], 'must be a string'],
    ...['sha-1', 'md5', 'SHA-1', 'sha-256-32', null].map((_sd_alg) => [`${_sd_alg}`, { _sd_alg }, [], '_sd_alg is']),
  ])('refuses %s', (_fault, payload, disclosures, message) => {
    expect(() => claimsOf(payload, disclosures)).toThrow(message)
  })

  it('notes a missing last ~', () => {
    expect(parse(compactOf(hiding(name), [name])).keyBinding).toBeUndefined()
    for (const disclosures of [[name], []]) {
      const compact = compactOf(hiding(name), disclosures)
      expect(parse(compact).departures).toEqual([])
      expect(parse(compact.slice(0, -1))).toEqual({
        ...parse(compact),
        departures: [expect.stringContaining('ends with ~')],
      })
    }
  })

  it('counts the nesting of disclosures inside one another', () => {
    const texts = [disclosure('leaf', {})]
    while (texts.length < 7) texts.push(disclosure('inner', hiding(texts.at(-1))))
    const compact = compactOf(hiding(texts.at(-1)), texts)
    expect(parse(compact, 8).disclosures).toHaveLength(7)
    expect(() => parse(compact, 7)).toThrow('limit_exceeded')
  })
})

const KEY = fc.constantFrom('a', 'b', 'ü', '', '0', '~', 'a.b', 'length', 'constructor', '__proto__')
const { object: CLAIMS } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(null, false, 0, 1.5, '', '~ß😀'), tie('object'), tie('list')),
  list: fc.array(tie('value'), { maxLength: 4 }),
  object: fc.array(fc.tuple(KEY, tie('value')), { maxLength: 5 }).map(Object.fromEntries),
}))
const COINS = fc.infiniteStream(fc.boolean())
const isNested = (value) => typeof value === 'object' && value !== null

function frameFor(value, coins) {
  const inner = Object.entries(value).filter(([, member]) => isNested(member))
  const _sd = Object.keys(value).filter(() => coins.next().value)
  const frames = Object.fromEntries(inner.map(([key, member]) => [key, frameFor(member, coins)]))
  return { ...frames, _sd, _sd_decoy: Number(coins.next().value) }
}

/** Picks claims at random, and works out from the frame what a verifier should then see. */
function choose(value, frame, coins, isOpen = true) {
  const [wanted, seen] = [[], []]
  for (const [key, member] of Object.entries(value)) {
    const isWanted = isOpen && coins.next().value
    const inner = isNested(member) ? choose(member, frame[key], coins, isWanted) : { wanted: true, seen: member }
    if (isWanted) wanted.push([key, inner.wanted])
    if (isWanted || !frame._sd.includes(key)) seen.push([key, inner.seen])
  }
  const rebuilt = Array.isArray(value) ? seen.map(([, member]) => member) : Object.fromEntries(seen)
  return { wanted: Object.fromEntries(wanted), seen: rebuilt }
}

const sorted = (value) =>
  !isNested(value)
    ? value
    : Array.isArray(value)
      ? { list: value.map(sorted) }
      : Object.keys(value)
          .sort()
          .map((key) => [key, sorted(value[key])])

describe('for any claims and frame', () => {
  const issued = (claims, frame) => {
    const { payload, disclosures } = conceal(claims, frame)
    return compactOf(payload, disclosures)
  }

  it('reveals what was concealed, and after a selection exactly what was chosen', () => {
    const property = fc.property(CLAIMS, COINS, (claims, coins) => {
      const frame = frameFor(claims, coins)
      const sdJwt = parse(issued(claims, frame))
      expect(sorted(sdJwt.claims)).toEqual(sorted(claims))
      const { wanted, seen } = choose(claims, frame, coins)
      expect(sorted(parse(selectDisclosures(sdJwt, wanted)).claims)).toEqual(sorted(seen))
    })
    fc.assert(property, { seed: 9901, numRuns: 300 })
  })

  it('refuses any change to a character after the JWT', () => {
    const property = fc.property(
      CLAIMS,
      COINS,
      fc.nat(),
      fc.constantFrom(...'Aa0_-~.= '),
      (claims, coins, offset, other) => {
        const compact = issued({ claims }, { _sd: ['claims'], claims: frameFor(claims, coins) })
        const start = compact.indexOf('~') + 1
        const at = start + (offset % (compact.length - start))
        fc.pre(compact[at] !== other)
        expect(() => parse(compact.slice(0, at) + other + compact.slice(at + 1))).toThrow(DidStatusError)
      },
    )
    fc.assert(property, { seed: 9902, numRuns: 300 })
  })

  it('gives claims with no digest left in them, or its own error, whatever the issuer signs', () => {
    const odd = fc.anything({
      key: fc.constantFrom('_sd', '...', 'a', 'status'),
      values: [fc.constantFrom(digest(name), digest(country), 1, null)],
      maxDepth: 3,
    })
    const outcomes = new Set()
    const property = fc.property(odd, fc.subarray([name, country]), (value, disclosures) => {
      let claims
      try {
        claims = claimsOf({ value }, disclosures)
      } catch (error) {
        expect(error).toBeInstanceOf(DidStatusError)
      }
      outcomes.add(claims ? 'read' : 'refused')
      expect(JSON.stringify(claims ?? {})).not.toMatch(/"_sd"|"\.\.\."/)
    })
    fc.assert(property, { seed: 9903, numRuns: 500 })
    expect(outcomes.size).toBe(2)
  })
})
