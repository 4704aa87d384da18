import { expect, it, vi } from 'vitest'
import { outsider } from '../support/outsider.js'
import { errorOf } from './support.js'

// A runtime whose crypto library has no secp256k1, as BoringSSL and OpenSSL in FIPS mode have not.
vi.mock('node:crypto', async (original) => {
  const crypto = await original()
  function createPublicKey(options) {
    if (options.key?.crv === 'secp256k1') throw new Error('Invalid JWK EC key')
    return crypto.createPublicKey(options)
  }
  return { ...crypto, createPublicKey }
})

it('says that the runtime lacks a curve, and does not call the signature wrong', async () => {
  expect(await errorOf(outsider('ES256').credential())).toBeUndefined()
  expect(await errorOf(outsider('ES256K').credential())).toEqual({
    errorCode: 'not_supported',
    message: expect.stringContaining('This runtime cannot verify signatures with secp256k1 keys'),
  })
})
