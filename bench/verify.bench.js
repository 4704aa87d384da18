// Distinct JWT credentials with their status, beside stock Veramo with no status check and beside the bare signature.
import assert from 'node:assert/strict'
import { createPublicKey, verify } from 'node:crypto'
import { setImmediate as nextEvent } from 'node:timers/promises'
import { createAgent } from '@veramo/core'
import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { getDidKeyResolver } from '@veramo/did-provider-key'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { importJWK, jwtVerify } from 'jose'
import { keyFromMultikey } from '../dist/keys/multikey.js'
import { createVerifier, startIssuer, times } from './agents.js'
import { race, reportCost, reportSpeed } from './harness.js'

const COUNT = 4000
const stock = createAgent({
  plugins: [new DIDResolverPlugin(getDidKeyResolver()), new CredentialPlugin([new CredentialProviderJWT()])],
})

/** One after another, so that the figure is for one core. */
const verifying = (credentials, agentFor) => ({
  operations: credentials.length,
  prepare: () => credentials.map(agentFor),
  async run(agents) {
    for (const [at, credential] of credentials.entries())
      assert.equal((await agents[at].verifyCredential({ credential })).verified, true)
  },
})

/** Each verification starts in an event of its own, as a server's requests do. */
const serving = (credentials, agent, inFlight) => ({
  operations: credentials.length,
  async run() {
    const waiting = credentials.values()
    const serve = async () => {
      for (const credential of waiting) {
        await nextEvent()
        assert.equal((await agent.verifyCredential({ credential })).verified, true)
      }
    }
    await Promise.all(times(inFlight, serve))
  },
})

for (const [curve, keyType, digest, algorithm] of [
  ['Ed25519', 'Ed25519', null, 'EdDSA'],
  ['P-256', 'Secp256r1', 'sha256', 'ES256'],
]) {
  const { agent, did, createList, stop } = await startIssuer({ keyType })
  const status = { listId: (await createList(131_072, 0.01)).id }
  const issue = (at) =>
    agent.createVerifiableCredential({
      credential: { issuer: did, credentialSubject: { id: `did:example:${at}`, role: 'pilot' } },
      proofFormat: 'jwt',
      status,
    })
  // Only the JWTs are kept. Thousands of live credential objects would make V8 allocate the verifier's as long-lived too.
  const credentials = []
  for (let index = 0; index < COUNT; index++) credentials.push((await issue(index)).proof.jwt)
  const { jwk } = keyFromMultikey(did.slice(8))
  const key = { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding: 'ieee-p1363' }
  const joseKey = await importJWK(jwk, algorithm)
  const signed = credentials.map((jwt) => [
    Buffer.from(jwt.slice(0, jwt.lastIndexOf('.'))),
    Buffer.from(jwt.split('.')[2], 'base64url'),
  ])

  const verifier = createVerifier()
  // The least that any plugin can cost: a method that checks the signature, and returns a result like ours.
  const result = await verifier.verifyCredential({ credential: credentials[0] })
  const signedAt = new Map(credentials.map((jwt, at) => [jwt, signed[at]]))
  const verifyCredential = async ({ credential }) =>
    verify(digest, signedAt.get(credential)[0], key, signedAt.get(credential)[1]) && result
  const emptyAgent = createAgent({ plugins: [{ methods: { verifyCredential } }] })
  const { warm, veramo, bare, floor, jose, inFlight } = await race({
    floor: verifying(credentials, () => emptyAgent),
    warm: verifying(credentials, () => verifier),
    inFlight: serving(credentials, verifier, 64),
    jose: {
      operations: COUNT,
      async run() {
        for (const jwt of credentials) await jwtVerify(jwt, joseKey)
      },
    },
    veramo: verifying(credentials.slice(0, 200), () => stock),
    bare: {
      operations: COUNT,
      run: () => signed.forEach(([data, signature]) => assert(verify(digest, data, key, signature))),
    },
  })
  const work = `Verify a JWT with its status, ${curve}`
  reportSpeed({ work: `${work}, list cached`, beside: 'stock Veramo, no status', ours: warm, theirs: veramo }, 15)
  reportSpeed({ work: `${work}, list cached`, beside: '`jose`, the signature alone', ours: warm, theirs: jose }, 1.1)
  reportSpeed({ work: `${work}, 64 in flight`, beside: 'one at a time', ours: inFlight, theirs: warm }, 1.3)
  reportCost({ work: `${work}, list cached`, beside: '`node:crypto` alone', ours: warm, theirs: bare }, 1.5)
  reportCost({ work: `${work}, list cached`, beside: '`node:crypto` in an agent method', ours: warm, theirs: floor })
  const few = credentials.slice(0, 200)
  const cold = await race({ ours: verifying(few, createVerifier), theirs: verifying(few, () => stock) }, 5)
  reportSpeed({ work: `${work}, list fetched`, beside: 'stock Veramo, no status', ...cold })
  await stop()
}
