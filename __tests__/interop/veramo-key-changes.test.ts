import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { WebDidDocRouter } from '@veramo/remote-server'
import express from 'express'
import { expect, it } from 'vitest'
import { DIDDocumentRouter } from '../../src/server/index.js'
import { issuerOfEveryMethod, METHODS } from '../did/key-changes/issuer.js'
import { listen } from '../support/http.js'
import { EIP712 } from './veramo-parties.js'
import { eip712Provider, ldProvider } from './veramo-peer.js'

const withVeramosProviders = () =>
  issuerOfEveryMethod({ providers: [new CredentialProviderJWT(), eip712Provider(), ldProvider()] })

const withAgent = (agent) => (request, _response, next) => ((request.agent = agent), next())

/** A did:web that Veramo's own router serves. */
async function stockWebDid({ agent }, keyType) {
  const { port } = await listen(express().use(withAgent(agent), WebDidDocRouter({})))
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

it("Veramo's router keeps its did:web as it was, while ours serves the logs and one parallel did:web", async () => {
  const { agent, issue, verdict, newVerifier } = await withVeramosProviders()
  let routers = express().use(WebDidDocRouter({}))
  const { port } = await listen(express().use(withAgent(agent), (...args) => routers(...args)))
  const host = `localhost%3A${port}`
  const web = await agent.didManagerCreate({ provider: 'did:web', alias: host, options: { keyType: 'Ed25519' } })
  const credential = await issue(web.did, { proofFormat: 'lds' })
  const log = await agent.didManagerCreate({ provider: 'did:webvh', alias: `${host}:people:ada` })
  const resolves = async (didUrl) => (await newVerifier().resolveDid({ didUrl })).didDocument !== null
  async function servedBy(changed) {
    routers = changed
    const isVerified = (await verdict(credential)) === 'verified'
    return { lds: isVerified, log: await resolves(log.did), parallel: await resolves(`did:web:${host}:people:ada`) }
  }

  const both = express().use(WebDidDocRouter({}), DIDDocumentRouter())
  expect(await servedBy(express().use(DIDDocumentRouter()))).toEqual({ lds: false, log: true, parallel: true })
  expect(await servedBy(both)).toEqual({ lds: true, log: true, parallel: false })
  const withPath = express().use('/people', DIDDocumentRouter()).use(both)
  expect(await servedBy(withPath)).toEqual({ lds: true, log: true, parallel: true })
})
