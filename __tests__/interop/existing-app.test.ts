import { beforeAll, describe, expect, it } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { verdictOf } from '../support/agents.js'
import { codeBlocks } from '../support/manual.js'
import { partOf, V1, V2 } from '../support/outsider.js'
import { createStockApp, GUIDE } from './existing-app/app.js'
import { createEnvironment } from './existing-app/project.js'

const FORMATS = [
  ['jwt', 'Ed25519'],
  ['vc+jwt', 'Ed25519'],
  ['dc+sd-jwt', 'Ed25519'],
  ['eddsa-jcs-2022', 'Ed25519'],
  ['ecdsa-jcs-2019', 'Secp256r1'],
  ['eddsa-rdfc-2022', 'Ed25519'],
  ['ecdsa-rdfc-2019', 'Secp256r1'],
  ['ecdsa-sd-2023', 'Secp256r1'],
  ['Ed25519Signature2020', 'Ed25519'],
]
const STOCK_DIDS = [
  ['did:key', 'Ed25519'],
  ['did:key', 'Secp256k1'],
  ['did:jwk', 'Ed25519'],
  ['did:jwk', 'Secp256r1'],
  ['did:jwk', 'Secp256k1'],
]
const REQUEST = { challenge: 'c-1', domain: 'https://verifier.example' }

const all = (items, verdict) => items.map(() => verdict)
const where = (values) => ({ where: Object.entries(values).map(([column, value]) => ({ column, value: [value] })) })
const signerOf = (credential) => partOf(credential.proof.jwt, 0).kid
const disclose = (credential) =>
  new JsonLdCredentialProvider().deriveCredential({ credential, selectivePointers: ['/credentialSubject/name'] })

let environment
beforeAll(async () => void (environment = await createEnvironment()))

// The tests of one app are the steps of one story, and each builds on those before it.
describe.each([
  ['npm', '0.3.20'],
  ['pnpm 12', '0.3'],
])('a stock Veramo app on sqlite, with %s and TypeORM %s, that follows the guide', (manager, typeormVersion) => {
  let app, agent, web, webvh, stock
  const dids = {}

  const issue = (issuer, more = {}) =>
    agent.createVerifiableCredential({
      credential: { issuer, credentialSubject: { id: dids['did:key Ed25519'], role: 'pilot' } },
      proofFormat: 'jwt',
      save: true,
      ...more,
    })
  const issueRevocable = (issuer, correlationId) =>
    issue(issuer, { status: { type: 'BitstringStatusList', correlationId } })
  const revoke = (correlationId, issuers) =>
    agent.statusListUpdate({ updates: issuers.map((issuer) => ({ issuer, correlationId, status: 'revoked' })) })

  /** What the app itself says of each credential, once a verifier in another process has said the same. */
  async function verdicts(credentials) {
    const own = await Promise.all(credentials.map((credential) => verdictOf(agent, credential)))
    expect(await app.verdictsElsewhere(credentials)).toEqual(own)
    return own
  }

  beforeAll(async () => {
    app = await createStockApp(environment, manager, typeormVersion)
    agent = await app.start('before')
    web = await agent.didManagerCreate({ provider: 'did:web', alias: app.alias, options: { keyType: 'Ed25519' } })
    const service = { id: '#home', type: 'LinkedDomains', serviceEndpoint: 'https://issuer.example' }
    await agent.didManagerAddService({ did: web.did, service })
    for (const [provider, keyType] of STOCK_DIDS)
      dids[`${provider} ${keyType}`] = (await agent.didManagerCreate({ provider, options: { keyType } })).did

    const credentials = []
    for (const issuer of [web.did, ...Object.values(dids)]) credentials.push(await issue(issuer))
    for (const credential of credentials) expect((await agent.verifyCredential({ credential })).verified).toBe(true)
    const presentation = await agent.createVerifiablePresentation({
      presentation: { holder: dids['did:key Ed25519'], verifiableCredential: credentials.slice(0, 2) },
      proofFormat: 'jwt',
      save: true,
      ...REQUEST,
    })
    stock = {
      credentials,
      presentation,
      identifiers: await agent.didManagerFind(),
      saved: await agent.dataStoreORMGetVerifiableCredentials(),
      document: await app.servedJson('.well-known/did.json'),
      tables: app.tables(),
    }

    await app.project.install(codeBlocks(GUIDE, 'sh', 'Install')[0])
    await app.project.install(codeBlocks('docs/data-integrity.md', 'sh')[0])
    agent = await app.start('after')
  }, 600_000)

  it("gains our tables, and keeps every row of Veramo's", async () => {
    expect(await agent.didManagerFind()).toEqual(stock.identifiers)
    const { migrations, sqlite_sequence, ...veramoTables } = stock.tables
    expect(veramoTables.credential.rows).toHaveLength(stock.credentials.length)
    const tables = app.tables()
    expect(tables).toMatchObject(veramoTables)
    expect(Object.keys(tables).filter((name) => !(name in stock.tables))).toContain('status_list')
  })

  it('serves the same did:web', async () => {
    expect(await app.servedJson('.well-known/did.json')).toEqual(stock.document)
  })

  it('finds and verifies what it made before', async () => {
    const saved = await agent.dataStoreORMGetVerifiableCredentials()
    expect(saved).toEqual(stock.saved)
    const credentials = saved.map(({ verifiableCredential }) => verifiableCredential)
    expect(await verdicts(credentials)).toEqual(all(stock.credentials, 'verified'))

    const [{ verifiablePresentation: presentation }] = await agent.dataStoreORMGetVerifiablePresentations()
    expect(await agent.verifyPresentation({ presentation, ...REQUEST })).toMatchObject({ verified: true })
    expect(await agent.verifyPresentation({ presentation, ...REQUEST, challenge: 'c-2' })).toMatchObject({
      verified: false,
    })
  })

  it("runs the guide's example of revoking", async () => {
    expect(await app.runWithAgent(codeBlocks(GUIDE, 'js', 'Issue and revoke')[0])).toBe('true\nrevoked\n')
  })

  it('issues and revokes with each of its old DIDs, all at once', async () => {
    const issuers = [web.did, ...Object.values(dids)]
    const issueWithAll = (id) => Promise.all(issuers.map((issuer) => issueRevocable(issuer, id)))
    const [leaving, staying] = await Promise.all([issueWithAll('leaving'), issueWithAll('staying')])
    await revoke('leaving', issuers)
    expect(await verdicts([...leaving, ...staying])).toEqual([...all(issuers, 'revoked'), ...all(issuers, 'verified')])

    const handle = ([credential]) => agent.handleMessage({ raw: credential.proof.jwt })
    expect(await handle(staying)).toMatchObject({ type: 'w3c.vc' })
    await expect(handle(leaving)).rejects.toThrow(/revoked/)
  })

  it('saves a credential in every format, finds it, and verifies it until it is revoked', async () => {
    const shown = []
    for (const [proofFormat, keyType] of FORMATS) {
      const [issuer, subject] = [dids[`did:jwk ${keyType}`], `did:example:${shown.length}`]
      const context = proofFormat === 'jwt' ? [V1] : [V2]
      const type = proofFormat === 'dc+sd-jwt' && { type: ['Pilot'] }
      const issued = await issue(issuer, {
        credential: { '@context': context, ...type, issuer, credentialSubject: { id: subject, name: proofFormat } },
        proofFormat,
        status: {
          type: proofFormat === 'dc+sd-jwt' ? 'TokenStatusList' : 'BitstringStatusList',
          correlationId: 'formats',
        },
      })
      const found = await agent.dataStoreORMGetVerifiableCredentials(where({ issuer, subject }))
      expect(
        found.map(({ verifiableCredential }) => verifiableCredential),
        proofFormat,
      ).toEqual([issued])
      expect(
        await agent.dataStoreORMGetVerifiableCredentialsByClaims(where({ type: 'name', value: proofFormat })),
      ).toEqual(found)
      const credential = await agent.dataStoreGetVerifiableCredential({ hash: found[0].hash })
      shown.push(proofFormat === 'ecdsa-sd-2023' ? await disclose(credential) : credential)
    }
    expect(await verdicts(shown)).toEqual(all(FORMATS, 'verified'))
    await revoke('formats', [dids['did:jwk Ed25519'], dids['did:jwk Secp256r1']])
    expect(await verdicts(shown)).toEqual(all(FORMATS, 'revoked'))
  })

  it('saves a presentation in every format, finds it and verifies it', async () => {
    const own = FORMATS.filter(([proofFormat]) => !['dc+sd-jwt', 'ecdsa-sd-2023'].includes(proofFormat))
    for (const [index, [proofFormat, keyType]] of own.entries()) {
      const [holder, id] = [dids[`did:jwk ${keyType}`], `urn:presentation:${index}`]
      const context = proofFormat === 'jwt' ? [V1] : [V2]
      const credential = await issue(holder, {
        credential: { '@context': context, issuer: holder, credentialSubject: { id: holder, name: 'Ada' } },
        proofFormat,
      })
      const unsigned = { '@context': context, id, holder, verifiableCredential: [credential] }
      await agent.createVerifiablePresentation({ presentation: unsigned, proofFormat, save: true, ...REQUEST })
      const [{ verifiablePresentation: presentation }] = await agent.dataStoreORMGetVerifiablePresentations(
        where({ holder, id }),
      )
      expect(await agent.verifyPresentation({ presentation, ...REQUEST }), proofFormat).toMatchObject({
        verified: true,
      })
    }
  })

  it('creates a did:webvh with the key of its did:web, and then rotates the key of the new DID', async () => {
    const [create, rotate] = codeBlocks(GUIDE, 'js', 'Move to did:webvh, and rotate keys')
    webvh = (await app.runWithAgent(`${create}console.log(did)`)).trim()
    const service = { id: '#home', type: 'LinkedDomains', serviceEndpoint: 'https://new.example' }
    await agent.didManagerAddService({ did: webvh, service })
    const earlier = await issueRevocable(webvh, 'earlier')
    expect(signerOf(earlier)).toBe(`${webvh}#${web.controllerKeyId}`)

    const kid = (await app.runWithAgent(`const did = '${webvh}'\n${rotate}console.log(kid)`)).trim()
    agent = await app.start('after')
    const [later, ofWeb] = [await issueRevocable(webvh, 'later'), await issueRevocable(web.did, 'later')]
    expect([later, ofWeb].map(signerOf)).toEqual([`${webvh}#${kid}`, `${web.did}#${web.controllerKeyId}`])
    expect(await app.servedJson('.well-known/did.json')).toEqual(stock.document)
    const credentials = [earlier, later, ofWeb, ...stock.credentials]
    expect(await verdicts(credentials)).toEqual(all(credentials, 'verified'))
    await revoke('earlier', [webvh])
    expect(await verdicts([earlier, later])).toEqual(['revoked', 'verified'])
  })

  it('rotates the key of its did:web, and drops only the credentials of a key that leaked', async () => {
    // An app that a test has started ends with that test.
    agent = await app.start('after')
    const { kid } = await agent.didRotateSigningKey({ did: web.did })
    const ofLeakedKey = await issueRevocable(web.did, 'leaked')
    expect(signerOf(ofLeakedKey)).toBe(`${web.did}#${kid}`)
    expect(await verdicts([stock.credentials[0], ofLeakedKey])).toEqual(['verified', 'verified'])

    await agent.didRotateSigningKey({ did: web.did, compromised: true })
    agent = await app.start('after')
    const credentials = [stock.credentials[0], ofLeakedKey, await issueRevocable(web.did, 'reissued')]
    expect(await verdicts(credentials)).toEqual(['verified', 'invalid_signature', 'verified'])
  })

  it('can go back to stock Veramo on the same database', async () => {
    agent = await app.start('before')
    const saved = await agent.dataStoreORMGetVerifiableCredentials()
    expect(saved).toEqual(expect.arrayContaining(stock.saved))
    for (const credential of [...stock.credentials, await issue(web.did)])
      expect((await agent.verifyCredential({ credential })).verified).toBe(true)
  })
})
