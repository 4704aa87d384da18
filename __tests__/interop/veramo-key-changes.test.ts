import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { WebDidDocRouter } from '@veramo/remote-server'
import express from 'express'
import { expect, it } from 'vitest'
import { issuerOfEveryMethod, METHODS } from '../did/key-changes/issuer.js'
import { listen } from '../support/http.js'
import { EIP712 } from './veramo-parties.js'
import { eip712Provider, ldProvider } from './veramo-peer.js'

const withVeramosProviders = () =>
  issuerOfEveryMethod({ providers: [new CredentialProviderJWT(), eip712Provider(), ldProvider()] })

/** A did:web that Veramo's own router serves. */
async function stockWebDid({ agent }, keyType) {
  const withAgent = (request, _response, next) => ((request.agent = agent), next())
  const { port } = await listen(express().use(withAgent, WebDidDocRouter({})))
  return agent.didManagerCreate({ provider: 'did:web', alias: `localhost%3A${port}`, options: { keyType } })
}

/** Which key signed shows in which credentials outlive its removal. */
async function expectRotation({ agent, issue, verdict }, did, proofFormat) {
  const credentials = [await issue(did, { proofFormat })]
  await agent.didRotateSigningKey({ did })
  credentials.push(await issue(did, { proofFormat }))
  expect(await Promise.all(credentials.map(verdict))).toEqual(['verified', 'verified'])
  await agent.didRotateSigningKey({ did, compromised: true })
  credentials.push(await issue(did, { proofFormat }))
  expect(await Promise.all(credentials.map(verdict))).toEqual(['verified', 'invalid_signature', 'verified'])
}

it.each(METHODS)("Veramo's JWT provider follows the rotations of a did:%s", async (method) => {
  const issuer = await withVeramosProviders()
  await expectRotation(issuer, (await issuer.create(method)).did, 'jwt')
})

it.each([
  ['jwt', 'Secp256k1'],
  ['lds', 'Ed25519'],
  [EIP712, 'Secp256k1'],
])("Veramo's %s provider follows the rotations of a did:web on Veramo's router", async (proofFormat, keyType) => {
  const issuer = await withVeramosProviders()
  await expectRotation(issuer, (await stockWebDid(issuer, keyType)).did, proofFormat)
})

it.each(['webvh', 'dht', 'key'])("Veramo's JWT provider signs for a did:%s with a did:web's key", async (method) => {
  const issuer = await withVeramosProviders()
  const { agent, create, issue, verdict, newVerifier } = issuer
  const web = await stockWebDid(issuer, 'Ed25519')
  const early = await issue(web.did)
  const { did } = await create(method, { keyRef: web.controllerKeyId })
  const credentials = [early, await issue(did), await issue(did, { keyRef: web.controllerKeyId })]
  expect(await Promise.all(credentials.map(verdict))).toEqual(Array(3).fill('verified'))
  const presentation = await agent.createVerifiablePresentation({ presentation: { holder: did }, proofFormat: 'jwt' })
  expect((await newVerifier().verifyPresentation({ presentation })).verified).toBe(true)
})
