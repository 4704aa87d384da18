import { expect, it } from 'vitest'
import { createVerifier, verdictOf } from '../support/agents.js'
import { stopClock } from '../support/clock.js'
import { webIssuer } from '../support/web-issuer.js'

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))

async function setting() {
  const [advance, issuer, verifier] = [stopClock(), await webIssuer(), createVerifier()]
  expect(await verdictOf(verifier, issuer.credential())).toBe('verified')
  function rotate() {
    const key = issuer.newKey('rotated')
    issuer.publish(key)
    return key
  }
  return { advance, issuer, verifier, rotate, fetches: () => issuer.host.requests.length - 1 }
}

it('fetches a DID document twice for 100 credentials with one unknown kid, and takes a new key at once', async () => {
  const { issuer, verifier, rotate, fetches } = await setting()
  const credential = issuer.newKey('unknown').credential()
  for (let round = 0; round < 100; round++) expect(await verdictOf(verifier, credential)).toBe('invalid_signature')
  expect(fetches()).toBe(2)
  expect(await verdictOf(verifier, rotate().credential())).toBe('verified')
})

it('fetches it three times for 100 unknown kids, and takes a new key within two seconds', async () => {
  const { advance, issuer, verifier, rotate, fetches } = await setting()
  for (const key of times(100, issuer.newKey))
    expect(await verdictOf(verifier, key.credential())).toBe('invalid_signature')
  expect(fetches()).toBe(3)
  const key = rotate()
  advance(2)
  expect(await verdictOf(verifier, key.credential())).toBe('verified')
})

it('takes a new key for all of 100 credentials that arrive together', async () => {
  const { verifier, rotate, fetches } = await setting()
  const key = rotate()
  expect(await Promise.all(times(100, () => verdictOf(verifier, key.credential())))).toEqual(
    Array(100).fill('verified'),
  )
  expect(fetches()).toBe(1)
})

it('takes a new key at once from an issuer that writes no kid, as stock Veramo does', async () => {
  const { issuer, verifier, rotate, fetches } = await setting()
  const credential = issuer.newKey('retired').credential({}, { kid: undefined })
  for (let round = 0; round < 100; round++) expect(await verdictOf(verifier, credential)).toBe('invalid_signature')
  expect(fetches()).toBe(2)
  expect(await verdictOf(verifier, rotate().credential({}, { kid: undefined }))).toBe('verified')
})
