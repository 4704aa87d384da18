import { afterEach, expect, it, vi } from 'vitest'
import { outsider, tampered } from '../support/outsider.js'
import { errorOf } from './support.js'

const runtime = vi.hoisted(() => ({ fips: 0 }))
afterEach(() => (runtime.fips = 0))

// A runtime that cannot import secp256k1 keys, as Bun cannot, and that imports P-384 keys and then fails to use them.
vi.mock('node:crypto', async (original) => {
  const crypto = await original()
  function createPublicKey(options) {
    if (options.key?.crv === 'secp256k1') throw new Error('Invalid JWK EC key')
    return crypto.createPublicKey(options)
  }
  function verify(digest, ...rest) {
    if (digest === 'sha384') throw new Error('operation failed')
    return crypto.verify(digest, ...rest)
  }
  return { ...crypto, createPublicKey, verify, getFips: () => runtime.fips }
})

it.each(['ES256K', 'ES384'])('verifies %s in JavaScript where node:crypto lacks it', async (algorithm) => {
  const credential = outsider(algorithm).credential()
  expect(await errorOf(credential)).toBeUndefined()
  const forged = tampered(credential, ({ vc }) => (vc.credentialSubject.role = 'captain'))
  expect(await errorOf(forged)).toMatchObject({ errorCode: 'invalid_signature' })
})

it('says in FIPS mode that the runtime lacks a curve, and does not call the signature wrong', async () => {
  runtime.fips = 1
  expect(await errorOf(outsider('ES256').credential())).toBeUndefined()
  expect(await errorOf(outsider('ES256K').credential())).toEqual({
    errorCode: 'not_supported',
    message: expect.stringContaining('This runtime cannot verify signatures with secp256k1 keys'),
  })
})

it("does not ask Deno's node:crypto about the curves on which it answers wrongly", async () => {
  vi.resetModules()
  vi.doMock('node:crypto', async (original) => ({ ...(await original()), verify: () => false }))
  process.versions.deno = '2.0.0'
  const { verifySignature } = await import('../../src/platform/node-verify.js').finally(() => {
    delete process.versions.deno
  })
  const data = Buffer.from('signed')
  for (const [algorithm, verdict] of Object.entries({ ES256K: true, ES512: true, ES256: false })) {
    const { jwk, signBytes } = outsider(algorithm)
    expect(await verifySignature(algorithm, jwk, data, signBytes(data)), algorithm).toBe(verdict)
    expect(await verifySignature(algorithm, jwk, data.subarray(1), signBytes(data))).toBe(false)
  }
})
