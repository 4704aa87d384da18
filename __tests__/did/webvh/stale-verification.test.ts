import { expect, it } from 'vitest'
import { WebvhDIDProvider } from '../../../src/did/index.js'
import { DIDDocumentRouter } from '../../../src/server/did-document-router.js'
import { DIDRecordStore } from '../../../src/store/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { openDatabase } from '../../support/database.js'
import { LOOPBACK } from '../../support/http.js'

it('verifies by the newer log while an edge is stale, and says so', async () => {
  const dataSource = await openDatabase()
  const store = new DIDRecordStore(dataSource)
  const didProviders = { 'did:webvh': new WebvhDIDProvider({ store, defaultKms: 'local', ...LOOPBACK }) }
  const { agent, app, server, issue } = await createIssuer({ dataSource, didProviders })
  const edge = { copy: undefined }
  app.get('/.well-known/did.jsonl', (_request, response, next) => (edge.copy ? response.send(edge.copy) : next()))
  app.use(DIDDocumentRouter({ store }))
  const { did, keys } = await agent.didManagerCreate({ provider: 'did:webvh', alias: `localhost%3A${server.port}` })
  const issueOne = () => issue(undefined, { credential: { issuer: did } })
  const byRemovedKey = await issueOne()
  const earlier = await (await fetch(`http://localhost:${server.port}/.well-known/did.jsonl`)).text()
  await agent.didManagerAddKey({ did, key: await agent.keyManagerCreate({ kms: 'local', type: 'Ed25519' }) })
  await agent.didManagerRemoveKey({ did, kid: keys[0].kid })

  const [credential, verifier, advance] = [await issueOne(), createVerifier(), stopClock()]
  expect(await verifier.verifyCredential({ credential })).toMatchObject({ verified: true, warnings: [] })
  edge.copy = earlier
  advance(61)
  const warnings = [expect.stringMatching(/stale copy of did\.jsonl/)]
  expect(await verifier.verifyCredential({ credential })).toMatchObject({ verified: true, warnings })
  expect(await verdictOf(verifier, byRemovedKey)).toBe('invalid_signature')
  advance(240)
  expect(await verdictOf(verifier, credential)).toBe('resolver_error')
})
