import { decodeProtectedHeader } from 'jose'
import { describe, expect, it } from 'vitest'
import { DhtDIDPlugin, DhtDIDProvider } from '../../../src/index.js'
import { DIDRecordStore } from '../../../src/store/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { openDatabase } from '../../support/database.js'
import { LOOPBACK } from '../../support/http.js'
import { resolverPlugin } from '../../support/identity.js'
import { startGateway } from './support.js'

async function dhtIssuer(options = {}) {
  const [gateway, dataSource] = [await startGateway(), await openDatabase()]
  const gateways = [gateway.origin]
  const shared = { ...LOOPBACK, store: new DIDRecordStore(dataSource), dht: { gateways } }
  const disclosures = (did) => issuer.agent.didDhtDisclose({ did })
  const issuer = await createIssuer({
    dataSource,
    didProviders: { 'did:dht': new DhtDIDProvider({ ...shared, defaultKms: 'local' }) },
    plugins: [resolverPlugin({ dht: { gateways, disclosures } }), new DhtDIDPlugin(shared)],
  })
  const identifier = await issuer.agent.didManagerCreate({ provider: 'did:dht', options })
  const issue = async (status, more = {}) =>
    (await issuer.issue(status, { credential: { issuer: identifier.did }, ...more })).proof.jwt
  return { ...issuer, ...identifier, issue, gateways, disclosures }
}

describe('a did:dht issuer', () => {
  it.each(['BitstringStatusList', 'StatusList2021'])(
    'signs a credential and its %s, which a second agent honours',
    async (type) => {
      const { agent, did, issue, setStatus, gateways } = await dhtIssuer()
      const verifier = createVerifier({ dht: { gateways } })
      const [revoked, kept] = [await issue({ type, correlationId: 'leaver' }), await issue({ type })]
      const [list] = (await agent.statusListFind({})).lists
      const { body } = await agent.statusListGetSigned({ listId: list.id })
      expect([revoked, body].map((jwt) => decodeProtectedHeader(jwt).kid)).toEqual([`${did}#0`, `${did}#0`])

      expect(await verdictOf(verifier, revoked)).toBe('verified')
      await setStatus({ correlationId: 'leaver' }, 'revoked')
      expect([await verdictOf(verifier, revoked), await verdictOf(verifier, kept)]).toEqual(['revoked', 'verified'])

      await agent.didDhtDeactivate({ did })
      expect(await verdictOf(verifier, kept)).toBe('invalid_signature')
    },
  )

  it.each(['Secp256r1', 'Secp256k1'])('signs with an added %s key until that is removed', async (type) => {
    const { agent, did, issue, gateways } = await dhtIssuer()
    const verifier = createVerifier({ dht: { gateways } })
    const key = await agent.keyManagerCreate({ kms: 'local', type })
    await agent.didManagerAddKey({ did, key })
    const credential = await issue(undefined, { keyRef: key.kid })
    expect(await verdictOf(verifier, credential)).toBe('verified')
    await agent.didManagerRemoveKey({ did, kid: key.kid })
    expect(await verdictOf(verifier, credential)).toBe('invalid_signature')
  })

  it('signs with an undisclosed key only for verifiers who have the disclosure', async () => {
    const options = { disclosable: true, keys: [{ type: 'Secp256r1', id: 'hidden' }] }
    const { issue, gateways, disclosures } = await dhtIssuer(options)
    const [open, hidden] = [await issue(undefined), await issue(undefined, { keyRef: '#hidden' })]
    const [stranger, partner] = [
      createVerifier({ dht: { gateways } }),
      createVerifier({ dht: { gateways, disclosures } }),
    ]
    expect([await verdictOf(stranger, open), await verdictOf(stranger, hidden)]).toEqual([
      'verified',
      'invalid_signature',
    ])
    expect(await verdictOf(partner, hidden)).toBe('verified')
  })
})
