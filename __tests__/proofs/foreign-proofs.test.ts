import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { uncoveredPart } from '../../src/proofs/foreign/typed-data.js'
import { inlined, STATUS_CONTEXTS, withStatusContextUrls } from '../../src/proofs/json-ld/status-contexts.js'

const field = (name, type) => ({ name, type })

describe('the members that EIP-712 types cover', () => {
  const types = {
    Root: [field('name', 'string'), field('hours', 'uint256'), field('tags', 'string[]'), field('home', 'Place')],
    Place: [field('open', 'bool')],
  }
  const message = { name: 'Ada', hours: 1500, tags: ['a'], home: { open: true } }

  it.each([
    [{}, undefined],
    [{ hours: '9'.repeat(30) }, undefined],
    [{ role: 'admin' }, 'role'],
    [{ constructor: 'x' }, 'constructor'],
    [{ home: { open: true, role: 'admin' } }, 'home.role'],
    [{ home: { open: 'yes' } }, 'home.open'],
    [{ name: 0x416461 }, 'name'],
    [{ hours: '0x5dc' }, 'hours'],
    [{ hours: -1500 }, 'hours'],
    [{ tags: 'a' }, 'tags'],
    [{ tags: [{ length: 1 }] }, 'tags'],
  ])('with %j leave out %s', (edit, uncovered) => {
    expect(uncoveredPart({ ...message, ...edit }, 'Root', types)).toBe(uncovered)
  })

  it('are none under the domain, or under types that spell another type hash', () => {
    expect(uncoveredPart(message, 'EIP712Domain', { ...types, EIP712Domain: types.Root })).toMatch(/the message/)
    expect(uncoveredPart({ 'a,string b': 'x' }, 'Root', { Root: [field('a,string b', 'string')] })).toMatch(
      /the message/,
    )
  })

  it('never include a member that was added, whatever it is', () => {
    const names = fc.string({ minLength: 1 }).filter((name) => !Object.hasOwn(message, name))
    fc.assert(
      fc.property(
        names,
        fc.jsonValue(),
        (name, value) => uncoveredPart({ ...message, [name]: value }, 'Root', types) === name,
      ),
      { seed: 10 },
    )
  })

  it('are told without an exception for any types', () => {
    const anyTypes = fc.dictionary(fc.constantFrom('Root', 'Place', 'string'), fc.jsonValue())
    fc.assert(
      fc.property(anyTypes, (given) => typeof uncoveredPart(message, 'Root', given) === 'string'),
      { seed: 10 },
    )
  })
})

describe('inlining contexts', () => {
  it('is undone for the status contexts, and touches nothing else', () => {
    const contexts = fc.array(fc.constantFrom('https://example.org/v1', { a: 'urn:a' }, ...STATUS_CONTEXTS.keys()))
    fc.assert(
      fc.property(contexts, contexts, fc.jsonValue(), (outer, inner, claim) => {
        const document = {
          '@context': outer,
          claim,
          url: outer.filter((each) => typeof each === 'string'),
          inner: [{ '@context': inner }],
        }
        const expanded = inlined(document, STATUS_CONTEXTS)
        expect(expanded['@context'].filter((context) => STATUS_CONTEXTS.has(context))).toEqual([])
        expect(expanded.url).toEqual(document.url)
        expect(JSON.stringify(withStatusContextUrls(expanded))).toBe(JSON.stringify(document))
      }),
      { seed: 10 },
    )
  })

  it('ends where contexts name each other', () => {
    const contexts = new Map([
      ['urn:a', ['urn:b', { a: 'urn:x' }]],
      ['urn:b', ['urn:a']],
    ])
    expect(inlined({ '@context': ['urn:a'] }, contexts)).toEqual({ '@context': ['urn:a', { a: 'urn:x' }] })
  })
})
