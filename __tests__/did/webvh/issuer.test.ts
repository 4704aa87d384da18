import { expect, it } from 'vitest'
import { WebvhDIDProvider } from '../../../src/did/index.js'
import { DIDDocumentRouter } from '../../../src/server/did-document-router.js'
import { DIDRecordStore } from '../../../src/store/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { openDatabase } from '../../support/database.js'
import { LOOPBACK } from '../../support/http.js'

async function webvhIssuer(provider = 'did:webvh') {
  const dataSource = await openDatabase()
  const store = new DIDRecordStore(dataSource)
  const didProviders = { [provider]: new WebvhDIDProvider({ store, defaultKms: 'local', ...LOOPBACK }) }
  const issuer = await createIssuer({ dataSource, didProviders })
  const { agent, app, server } = issuer
  const { did, keys } = await agent.didManagerCreate({
    provider,
    alias: `localhost%3A${server.port}`,
    options: { portable: true },
  })
  return {
    ...issuer,
    did,
    keys,
    host: () => app.use(DIDDocumentRouter({ store })),
    issue: (status = undefined) => issuer.issue(status, { credential: { issuer: did } }),
    update: (options) => agent.didManagerUpdate({ did, document: {}, options }),
  }
}

it.each(['did:webvh', 'did:tdw'])(
  'a %s issuer issues, rotates and revokes, and a second agent follows',
  async (provider) => {
    const { did, host, issue, update, setStatus } = await webvhIssuer(provider)
    host()
    const verifier = createVerifier()
    const versionSeen = async () => (await verifier.resolveDid({ didUrl: did })).didDocumentMetadata
    const created = await versionSeen()
    expect(created.versionNumber).toBe(1)

    const revoked = await issue({ type: 'BitstringStatusList', correlationId: 'first' })
    expect(await verdictOf(verifier, revoked)).toBe('verified')

    await update({ rotateUpdateKey: true })
    expect((await versionSeen()).updateKeys).not.toEqual(created.updateKeys)
    expect(await verdictOf(verifier, revoked)).toBe('verified')
    const kept = await issue({ type: 'BitstringStatusList' })

    await setStatus({ correlationId: 'first' }, 'revoked')
    expect([await verdictOf(verifier, revoked), await verdictOf(verifier, kept)]).toEqual(['revoked', 'verified'])

    await update({ deactivate: true })
    expect(await verdictOf(verifier, kept)).toBe('invalid_signature')
    await expect(issue()).rejects.toThrow(/deactivated/)
  },
)

it('issues before the DID is hosted', async () => {
  const { host, issue } = await webvhIssuer()
  const credential = await issue()
  host()
  expect(await verdictOf(createVerifier(), credential)).toBe('verified')
})

it('does not sign with a key that has just lost its relationship', async () => {
  const { agent, did, keys, host, issue } = await webvhIssuer()
  host()
  const before = await issue()
  await agent.didManagerAddKey({ did, key: await agent.keyManagerCreate({ kms: 'local', type: 'Secp256r1' }) })
  await agent.resolveDid({ didUrl: did })
  await agent.didManagerAddKey({ did, key: keys[0], options: { purposes: ['authentication'] } })
  const verifier = createVerifier()
  expect([await verdictOf(verifier, before), await verdictOf(verifier, await issue())]).toEqual([
    'invalid_signature',
    'verified',
  ])
})

it('verifies and revokes a credential from before a move', async () => {
  const { server, host, issue, update, setStatus } = await webvhIssuer()
  host()
  const credential = await issue({ type: 'BitstringStatusList', correlationId: 'early' })
  await update({ moveTo: `${server.origin}/new` })
  const verifier = createVerifier()
  expect(await verdictOf(verifier, credential)).toBe('verified')
  await setStatus({ correlationId: 'early' }, 'revoked')
  expect(await verdictOf(verifier, credential)).toBe('revoked')
})
