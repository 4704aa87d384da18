import { Agent, createAgent } from '@veramo/core'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { DataStore, DataStoreORM, Entities } from '@veramo/data-store'
import { JwtMessageHandler } from '@veramo/did-jwt'
import { MessageHandler } from '@veramo/message-handler'
import { AgentRestClient } from '@veramo/remote-client'
import { AgentRouter, RequestWithAgentRouter } from '@veramo/remote-server'
import { computeEntryHash } from '@veramo/utils'
import express from 'express'
import { beforeAll, describe, expect, it } from 'vitest'
import { StatusAwareCredentialPlugin, StatusAwareMessageHandler, StatusVerifier } from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { DataStoreJson } from '../interop/json-store-peer.js'
import { CONTEXTS, EIP712, ourProviders, PILOTS, veramoProviders } from '../interop/veramo-parties.js'
import { createIssuer, verdictOf } from '../support/agents.js'
import { dataSourceFor, emptyDatabase, openDatabase } from '../support/database.js'
import { listen, LOOPBACK } from '../support/http.js'
import { agentWith, identityPlugins, resolverPlugin } from '../support/identity.js'
import { outsider, V1, V2 } from '../support/outsider.js'

const providers = () => [...ourProviders(), ...veramoProviders()]
const asJson = (value) => JSON.parse(JSON.stringify(value))
const sqlStores = (dataSource) => [new DataStore(dataSource), new DataStoreORM(dataSource)]
const ours = () => [resolverPlugin(), new StatusVerifier(LOOPBACK), new StatusAwareCredentialPlugin(providers())]
const handler = () =>
  new MessageHandler({ messageHandlers: [new JwtMessageHandler(), new StatusAwareMessageHandler()] })

async function clientOf(agent) {
  const enabledMethods = agent.availableMethods().filter((name) => name.startsWith('dataStore'))
  const app = express().use(RequestWithAgentRouter({ agent }), AgentRouter({ exposedMethods: enabledMethods }))
  return new AgentRestClient({ url: (await listen(app)).origin, enabledMethods })
}

/** Each gives a new holder's agent, and `stock` if an agent with none of our plugins reads the same documents. */
const HOLDERS = {
  async 'DataStore before ours'() {
    const dataSource = await openDatabase()
    return { agent: agentWith(sqlStores(dataSource), ours()), stock: createAgent({ plugins: sqlStores(dataSource) }) }
  },
  async 'DataStore after ours, on PostgreSQL'() {
    const dataSource = await openDatabase('postgres')
    return { agent: agentWith(ours(), sqlStores(dataSource)), stock: createAgent({ plugins: sqlStores(dataSource) }) }
  },
  async 'DataStore with synchronize'() {
    const options = { ...(await emptyDatabase('sqlite')), entities: Entities, migrations: [], synchronize: true }
    return { agent: agentWith(ours(), sqlStores(await dataSourceFor(options).initialize())) }
  },
  async DataStoreJson() {
    const file = {}
    const notifyUpdate = async (_before, after) => void Object.assign(file, asJson(after))
    const [agent, reader] = [agentWith(ours(), new DataStoreJson({ notifyUpdate })), new DataStoreJson(file)]
    return { agent, stock: createAgent({ plugins: [reader] }) }
  },
  async 'a remote agent with our plugin'() {
    const dataSource = await openDatabase()
    const client = await clientOf(agentWith(ours(), sqlStores(dataSource)))
    return { agent: agentWith(client, ours()), stock: createAgent({ plugins: sqlStores(dataSource) }) }
  },
  async 'a remote agent of stock Veramo'() {
    return { agent: agentWith(ours(), await clientOf(agentWith(sqlStores(await openDatabase())))) }
  },
}

const [FROM, UNTIL] = ['2021-02-03T04:05:06.000Z', '2091-02-03T04:05:06.000Z']
const VC1 = { '@context': [V1, PILOTS], issuanceDate: FROM, expirationDate: UNTIL }
const VC2 = { '@context': [V2, PILOTS], validFrom: FROM, validUntil: UNTIL }
const FORMATS = [
  ['jwt', 'Ed25519', VC1],
  ['vc+jwt', 'Ed25519', VC2],
  ['dc+sd-jwt', 'Ed25519', VC1],
  ['eddsa-jcs-2022', 'Ed25519', VC2],
  ['ecdsa-jcs-2019', 'Secp256r1', VC2],
  ['eddsa-rdfc-2022', 'Ed25519', VC2],
  ['ecdsa-rdfc-2019', 'Secp256r1', VC2],
  ['ecdsa-sd-2023', 'Secp256r1', VC2],
  ['Ed25519Signature2020', 'Ed25519', VC2],
  ['lds', 'Ed25519', VC1],
  [EIP712, 'Secp256k1', VC1],
]
const REQUEST = { challenge: 'c-1', domain: 'https://verifier.example' }

let service
const dids = {}
beforeAll(async () => {
  const dataSource = await openDatabase()
  service = await createIssuer({ dataSource, providers: providers(), plugins: sqlStores(dataSource) })
  for (const keyType of ['Ed25519', 'Secp256r1', 'Secp256k1']) {
    const create = async (alias) =>
      (await service.agent.didManagerCreate({ provider: 'did:jwk', alias: alias + keyType, options: { keyType } })).did
    dids[keyType] = { issuer: await create('issuer'), holder: await create('holder') }
  }
})

async function issue([proofFormat, keyType, members], more = {}) {
  const { issuer, holder } = dids[keyType]
  const credentialSubject = { id: holder, role: proofFormat }
  const credential = { ...members, type: ['VerifiableCredential', 'Pilot'], issuer, credentialSubject }
  const holderKey = proofFormat === 'dc+sd-jwt' ? { holderKey: `${holder}#0` } : {}
  const status = { type: 'BitstringStatusList' }
  return service.agent.createVerifiableCredential({
    credential,
    proofFormat,
    ...(proofFormat === 'dc+sd-jwt' ? { status: { type: 'TokenStatusList' } } : { status }),
    ...holderKey,
    ...more,
  })
}

/** What its holder shows of it. */
const shown = (credential) =>
  credential.proof.cryptosuite === 'ecdsa-sd-2023'
    ? new JsonLdCredentialProvider({ contexts: CONTEXTS }).deriveCredential({
        credential,
        selectivePointers: ['/credentialSubject/role'],
      })
    : credential

async function present([proofFormat, keyType], credential, more = {}) {
  const presentation = { holder: dids[keyType].holder, verifiableCredential: [await shown(credential)] }
  const format = proofFormat === 'ecdsa-sd-2023' ? 'ecdsa-rdfc-2019' : proofFormat
  return service.agent.createVerifiablePresentation({ presentation, proofFormat: format, ...REQUEST, ...more })
}

const equal = (column, value) => ({ column, value: [value] })
const like = (column, value) => ({ column, op: 'Like', value: [`%${value}%`] })

describe.each(Object.keys(HOLDERS))('a holder with %s', (name) => {
  /** Each store compares dates in its own way. */
  const during = (column, year) => {
    const [from, until] = [year, year + 1].map((each) => `${each}-01-01`)
    const asStored = (date) => (name === 'DataStoreJson' ? new Date(date) : date)
    return { column, op: 'Between', value: [asStored(from), asStored(until)] }
  }
  let agent, stock, find
  beforeAll(async () => {
    ;({ agent, stock } = await HOLDERS[name]())
    // DataStoreJson needs Date objects in a query, which Veramo's schema refuses.
    find = (method, ...where) => agent.methods[`dataStoreORMGet${method}`]({ where }, { agent })
  })

  it.each(FORMATS)('saves, finds and verifies %s that came as JSON', async (...format) => {
    const [proofFormat, keyType] = format
    const verifiableCredential = asJson(await issue(format))
    const before = JSON.stringify(verifiableCredential)
    const hash = await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })
    expect([hash, JSON.stringify(verifiableCredential)]).toEqual([computeEntryHash(verifiableCredential), before])
    expect(await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })).toBe(hash)

    const row = { hash, verifiableCredential }
    const { issuer, holder } = dids[keyType]
    const query = [equal('issuer', issuer), equal('subject', holder), like('type', 'Pilot')]
    const dates = [during('issuanceDate', 2021), during('expirationDate', 2091)]
    expect(await find('VerifiableCredentials', ...query, ...dates)).toContainEqual(row)
    expect(await find('VerifiableCredentials', ...query, during('issuanceDate', 2022))).toEqual([])
    const claim = [equal('type', 'role'), equal('value', proofFormat)]
    expect(await find('VerifiableCredentialsByClaims', ...claim, equal('subject', holder), ...dates)).toEqual([row])
    expect(await agent.dataStoreORMGetVerifiableCredentialsByClaimsCount({ where: claim })).toBe(1)

    const saved = await agent.dataStoreGetVerifiableCredential({ hash })
    expect(JSON.stringify(saved)).toBe(before)
    if (stock) expect(await stock.dataStoreGetVerifiableCredential({ hash })).toEqual(verifiableCredential)
    expect(await verdictOf(agent, await shown(saved))).toBe('verified')
    await service.agent.statusListUpdate({ updates: [{ credential: saved, status: 'revoked' }] })
    expect(await verdictOf(agent, await shown(saved))).toBe('revoked')
    expect(await agent.dataStoreDeleteVerifiableCredential({ hash })).toBe(true)
    expect(await find('VerifiableCredentialsByClaims', ...claim)).toEqual([])
  })

  it.each(FORMATS)('saves a presentation of %s, alone and in a message', async (...format) => {
    const credential = asJson(await shown(await issue(format)))
    const verifiablePresentation = asJson(await present(format, await issue(format)))
    const hash = await agent.dataStoreSaveVerifiablePresentation({ verifiablePresentation })
    expect(hash).toBe(computeEntryHash(verifiablePresentation))
    const query = [equal('holder', dids[format[1]].holder), like('type', 'VerifiablePresentation')]
    // What Veramo's own providers make is sent as it is, and Veramo reads no verifier from a domain.
    const isAsSent = name.includes('stock') && ['lds', EIP712].includes(format[0])
    if (!isAsSent) query.push(equal('verifier', REQUEST.domain), during('issuanceDate', new Date().getUTCFullYear()))
    expect(await find('VerifiablePresentations', ...query)).toContainEqual({ hash, verifiablePresentation })

    const presentation = await agent.dataStoreGetVerifiablePresentation({ hash })
    expect(presentation).toEqual(verifiablePresentation)
    if (stock) expect(await stock.dataStoreGetVerifiablePresentation({ hash })).toEqual(verifiablePresentation)
    const statusOptions = { maxAgeSeconds: 0 }
    expect((await agent.verifyPresentation({ presentation, ...REQUEST, statusOptions })).error).toBeUndefined()
    const [inner, another] = await find('VerifiableCredentialsByClaims', equal('value', format[0]))
    expect([await verdictOf(agent, inner.verifiableCredential), another]).toEqual(['verified', undefined])

    const contents = { credentials: [credential], presentations: [asJson(await present(format, await issue(format)))] }
    const id = await agent.dataStoreSaveMessage({ message: { id: format[0], type: 'w3c.vp', raw: '{}', ...contents } })
    expect(await agent.dataStoreGetMessage({ id })).toMatchObject(contents)
    expect(await find('Messages', equal('id', id))).toMatchObject([contents])
    expect(await find('VerifiableCredentialsByClaims', equal('value', format[0]))).toHaveLength(3)
  })

  it('keeps apart credentials that differ in anything, and an edited copy from the signed one', async () => {
    const [issued, version1] = [await issue(FORMATS[1]), await issue(FORMATS[0])]
    const [embedded, sdJwt] = [await issue(FORMATS[3]), await issue(FORMATS[2], { disclosureFrame: { _sd: ['role'] } })]
    const documents = [
      ...[issued, version1].flatMap((each) => [each, { ...each, credentialSubject: { role: 'admin' } }]),
      embedded,
      { ...embedded, validUntil: FROM },
      { ...embedded, proof: { ...embedded.proof, jwt: issued.proof.jwt } },
      // No signed document can pass for the stand-in of another.
      { ...embedded, savedDocument: issued },
      sdJwt,
      (await present(FORMATS[2], sdJwt, { presentationFrame: {} })).verifiableCredential[0],
    ]
    const hashes = []
    for (const verifiableCredential of documents)
      hashes.push(await agent.dataStoreSaveVerifiableCredential({ verifiableCredential }))
    expect(new Set(hashes).size).toBe(documents.length)
    expect(await Promise.all(hashes.map((hash) => agent.dataStoreGetVerifiableCredential({ hash })))).toEqual(documents)
  })

  it('saves the shapes that VC 2.0 and SD-JWT allow and Veramo does not know', async () => {
    const other = outsider()
    const base = { '@context': [V2], type: ['VerifiableCredential'], issuer: { id: other.did, name: 'Registry' } }
    const jwt = (members) => other.jwt({ ...base, ...members }, { typ: 'vc+jwt' })
    const couple = jwt({ credentialSubject: [{ id: 'did:example:a', spouse: 'b' }, { id: 'did:example:b' }] })
    const sdJwt = `${other.jwt({ iss: other.did, vct: 'Badge', id: { n: 7 }, hasOwnProperty: 1 }, { typ: 'dc+sd-jwt' })}~`
    const documents = [
      { '@context': V2, type: 'EnvelopedVerifiableCredential', id: `data:application/vc+jwt,${couple}` },
      { proof: { jwt: jwt({ credentialSubject: { undated: true } }) } },
      (await agent.verifyCredential({ credential: sdJwt })).verifiableCredential,
    ]
    for (const verifiableCredential of documents)
      await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })
    const all = await find('VerifiableCredentials', equal('issuer', other.did))
    expect(all).toHaveLength(3)
    for (const row of all) expect(await verdictOf(agent, row.verifiableCredential)).toBe('verified')
    const married = await find(
      'VerifiableCredentialsByClaims',
      equal('subject', 'did:example:a'),
      equal('type', 'spouse'),
    )
    expect(married).toMatchObject([{ verifiableCredential: documents[0] }])

    const presentation = { verifiableCredential: [sdJwt] }
    const verifiablePresentation = await agent.createVerifiablePresentation({
      presentation,
      proofFormat: 'dc+sd-jwt',
      save: true,
    })
    const anonymous = await find('VerifiablePresentations', equal('holder', 'urn:veramo-did-status:anonymous'))
    expect(anonymous).toMatchObject([{ verifiablePresentation }])
  })
})

describe('an issuer', () => {
  const identifierRows = async () => {
    const tables = ['identifier', 'key', 'service'].map((table) => service.dataSource.query(`SELECT * FROM "${table}"`))
    const [identifiers, ...others] = await Promise.all(tables)
    return [identifiers.filter(({ provider }) => provider), ...others, await service.agent.didManagerFind()]
  }

  it.each(FORMATS)('saves %s with save: true, and its identifiers stay as they were', async (...format) => {
    const before = await identifierRows()
    const credential = await issue(format, { save: true })
    const presentation = await present(format, credential, { save: true })
    const { agent } = service
    expect(await agent.dataStoreGetVerifiableCredential({ hash: computeEntryHash(credential) })).toEqual(credential)
    expect(await agent.dataStoreGetVerifiablePresentation({ hash: computeEntryHash(presentation) })).toEqual(
      presentation,
    )
    expect(await identifierRows()).toEqual(before)
  })

  it('has one row for a credential, in whatever presentations it was', async () => {
    const credential = await issue(FORMATS[1], { save: true })
    const counts = () =>
      Promise.all([
        service.agent.dataStoreORMGetVerifiableCredentialsCount({}),
        service.agent.dataStoreORMGetVerifiableCredentialsByClaimsCount({}),
      ])
    const before = await counts()
    for (const format of [FORMATS[0], FORMATS[1], FORMATS[3], FORMATS[10]])
      await present(format, credential, { save: true })
    expect(await counts()).toEqual(before)
  })
})

it.each(FORMATS.slice(0, 3))('saves %s that handleMessage was given', async (...format) => {
  const agent = agentWith(ours(), handler(), sqlStores(await openDatabase()))
  const credential = await issue(format)
  const presentation = await present(format, credential, { domain: 'VERAMO' })
  for (const { proof } of [credential, presentation]) {
    const { id } = await agent.handleMessage({ raw: proof.jwt, save: true })
    const { credentials } = await createAgent({ plugins: [{ methods: agent.methods }] }).dataStoreGetMessage({ id })
    expect(await verdictOf(agent, credentials[0])).toBe('verified')
  }
  expect(await agent.dataStoreORMGetVerifiablePresentations({})).toMatchObject([
    { verifiablePresentation: presentation },
  ])
})

it("hands a remote agent what Veramo's providers made as it is, for its other readers", async () => {
  const remote = createAgent({ plugins: sqlStores(await openDatabase()) })
  const agent = agentWith(ours(), await clientOf(remote))
  const maker = createAgent({
    plugins: [...identityPlugins(), resolverPlugin(), new CredentialPlugin(veramoProviders())],
  })
  for (const [proofFormat, keyType] of [FORMATS[0], ...FORMATS.slice(9)]) {
    const { did } = await maker.didManagerCreate({ provider: 'did:jwk', options: { keyType } })
    const credential = { '@context': [V1, PILOTS], issuer: did, credentialSubject: { id: did, role: 'pilot' } }
    const verifiableCredential = await maker.createVerifiableCredential({ credential, proofFormat })
    const presentation = { holder: did, verifiableCredential: [verifiableCredential] }
    const verifiablePresentation = await maker.createVerifiablePresentation({ presentation, proofFormat, ...REQUEST })
    let hash = await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })
    expect(await remote.dataStoreGetVerifiableCredential({ hash })).toEqual(verifiableCredential)
    hash = await agent.dataStoreSaveVerifiablePresentation({ verifiablePresentation })
    expect(await remote.dataStoreGetVerifiablePresentation({ hash })).toEqual(verifiablePresentation)
  }
})

describe("the agent's execute", () => {
  const save = async (agent) =>
    agent.dataStoreSaveVerifiableCredential({ verifiableCredential: await issue(FORMATS[3]) })
  const plugins = async () => [...ours(), ...sqlStores(await openDatabase())]

  it('is left as it was after the first call', async () => {
    const agent = createAgent({ plugins: await plugins() })
    await save(agent)
    expect(agent.execute).toBe(Agent.prototype.execute)
  })

  it("goes on seeing every call if it is a subclass's, or the application's wrapper", async () => {
    const seen = []
    class Logging extends Agent {
      execute(method, args) {
        seen.push(method)
        return super.execute(method, args)
      }
    }
    const wrapped = createAgent({ plugins: await plugins() })
    const execute = wrapped.execute.bind(wrapped)
    wrapped.execute = (method, args) => (seen.push(method), execute(method, args))
    for (const agent of [new Logging({ plugins: await plugins() }), wrapped]) {
      await save(agent)
      await save(agent)
    }
    expect(seen).toEqual(Array(4).fill('dataStoreSaveVerifiableCredential'))
  })
})
