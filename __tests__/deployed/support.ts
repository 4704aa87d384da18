import { deflateSync, gzipSync } from 'node:zlib'
import { encode } from 'cborg'
import { expect } from 'vitest'
import { digest, disclosure, joined } from '../proofs/sd-jwt-parts.js'
import { createVerifier } from '../support/agents.js'
import { nowSeconds, V1 } from '../support/outsider.js'

/** A token list as a CWT of an ES256 signer, with index 1 revoked. `tags` are the bytes in front of it. */
export function cwtList(signer, uri: string, tags = [0xd2]) {
  const header = encode(
    new Map([
      [1, -7],
      [4, Buffer.from(signer.kid)],
      [16, 'application/statuslist+cwt'],
    ]),
  )
  const payload = encode(
    new Map([
      [2, uri],
      [6, nowSeconds() - 60],
      [65533, { bits: 8, lst: deflateSync(Buffer.from([0, 1])) }],
    ]),
  )
  const signature = signer.signBytes(encode(['Signature1', header, new Uint8Array(0), payload]))
  return Buffer.concat([Buffer.from(tags), encode([header, new Map(), payload, signature])])
}

/** A StatusList2021 whose bytes start at their least significant bit. */
export function lsbFirstList(signer, uri: string, set: number[], { subject = {}, ...more } = {}) {
  const bytes = Buffer.alloc(16_384)
  for (const index of set) bytes[index >> 3] |= 1 << (index & 7)
  const encodedList = gzipSync(bytes).toString('base64url')
  const credentialSubject = { type: 'StatusList2021', statusPurpose: 'revocation', encodedList, ...subject }
  const type = ['VerifiableCredential', 'StatusList2021Credential']
  return signer.credential({ vc: { '@context': [V1], id: uri, type, credentialSubject, ...more } })
}

/** An SD-JWT VC, with each of `hidden` as a disclosure. */
export function sdJwt(signer, plain = {}, hidden = { name: 'Ada' }, header = {}) {
  const texts = Object.entries(hidden).map((entry) => disclosure(...entry))
  const claims = { iss: signer.did, vct: 'Pilot', _sd: texts.map((text) => digest(text)), ...plain }
  return joined(signer.jwt(claims, { typ: 'dc+sd-jwt', ...header }), texts)
}

export const errorOf = async (credential, options = {}) =>
  (await createVerifier(options).verifyCredential({ credential })).error

/** Strict mode refuses the credential and names the remedy, and `'compat'` takes it with a warning. */
export async function expectDeparture(credential, warning: RegExp, options = {}) {
  const { message } = await errorOf(credential, options)
  expect(message).toMatch(warning)
  expect(message).toContain("validation: 'compat'")
  const result = await createVerifier({ ...options, validation: 'compat' }).verifyCredential({ credential })
  expect(result.error).toBeUndefined()
  expect(result.warnings).toContainEqual(expect.stringMatching(warning))
  return result
}
