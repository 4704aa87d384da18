import { DataStore } from '@veramo/data-store'
import { Message } from '@veramo/message-handler'
import { beforeAll, describe, expect, it } from 'vitest'
import { StatusAwareMessageHandler } from '../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { openDatabase } from '../support/database.js'
import { nowSeconds, outsider, partOf } from '../support/outsider.js'

const VCT = 'https://issuer.example/pilot'
const TOKEN_LIST = { type: 'TokenStatusList' }
let issuer
const verifier = createVerifier()
beforeAll(async () => {
  const dataSource = await openDatabase('sqlite')
  issuer = await createIssuer({ dataSource, keyType: 'Secp256r1', plugins: [new DataStore(dataSource)] })
})

const create = (credential, more = {}) =>
  issuer.agent.createVerifiableCredential({ credential, proofFormat: 'dc+sd-jwt', ...more })
const flat = (claims = {}, more = {}) => create({ iss: issuer.did, vct: VCT, name: 'Ada', ...claims }, more)
const signedOf = (credential) => partOf(credential.proof.jwt, 1)

describe('issuing an SD-JWT VC', () => {
  it.each(['TokenStatusList', 'BitstringStatusList', 'StatusList2021'])('honours a %s', async (type) => {
    const status = { type, purposes: ['revocation', 'suspension'] }
    const credential = await flat({}, { status, disclosureFrame: { _sd: ['name'] } })
    const verdicts = () => Promise.all([credential, credential.proof.jwt].map((form) => verdictOf(verifier, form)))
    expect(await verdicts()).toEqual(['verified', 'verified'])
    await issuer.setStatus({ credential: credential.proof.jwt }, 'suspended')
    expect(await verdicts()).toEqual(['suspended', 'suspended'])
    await issuer.setStatus({ credential }, 'revoked')
    expect(await verdicts()).toEqual(['revoked', 'revoked'])
    const withheld = `${credential.proof.jwt.split('~')[0]}~`
    expect(await verifier.checkCredentialStatus({ credential: withheld })).toMatchObject({ state: 'revoked' })
  })

  it('signs digests in place of the claims that the frame names', async () => {
    const claims = { address: { city: 'Oslo', street: 'Storgata' }, ratings: ['A320', 'B737'] }
    const disclosureFrame = { _sd: ['name'], _sd_decoy: 2, address: { _sd: ['street'] }, ratings: { _sd: [1] } }
    const credential = await flat(claims, { disclosureFrame, status: TOKEN_LIST })
    const digest = expect.stringMatching(/^[\w-]{43}$/)
    expect(partOf(credential.proof.jwt, 0)).toMatchObject({ typ: 'dc+sd-jwt', alg: 'ES256' })
    expect(signedOf(credential)).toEqual({
      iss: issuer.did,
      vct: VCT,
      iat: expect.closeTo(nowSeconds(), -2),
      status: { status_list: { idx: expect.any(Number), uri: expect.stringContaining(issuer.baseUrl) } },
      address: { city: 'Oslo', _sd: [digest] },
      ratings: ['A320', { '...': digest }],
      _sd: [digest, digest, digest],
      _sd_alg: 'sha-256',
    })
    expect(signedOf(credential)._sd).toEqual(signedOf(credential)._sd.toSorted())
    const result = await verifier.verifyCredential({ credential: credential.proof.jwt })
    expect(result.payload).toMatchObject({ name: 'Ada', ...claims })
    expect(result.verifiableCredential).toEqual(credential)
    expect(credential).toMatchObject({ issuer: issuer.did, name: 'Ada', type: ['VerifiableCredential', VCT] })
    expect(credential.credentialSubject).toEqual({ name: 'Ada', ...claims })
  })

  it('has no _sd and no disclosure without a frame', async () => {
    const credential = await create({ issuer: issuer.did, vct: VCT, name: 'Ada' })
    expect(Object.keys(signedOf(credential)).sort()).toEqual(['_sd_alg', 'iat', 'iss', 'name', 'vct'])
    expect(credential.proof.jwt).toMatch(/^[^~]+~$/)
  })

  it.each([{ _sd: ['name', 'sub'] }, { credentialSubject: { _sd: ['name', 'id'] } }])(
    'flattens a Veramo credential, with the frame %j',
    async (disclosureFrame) => {
      const given = {
        '@context': ['https://www.w3.org/2018/credentials/v1'],
        id: 'urn:uuid:1',
        issuer: { id: issuer.did, name: 'Aviation Authority' },
        type: ['VerifiableCredential', 'Licence', 'PilotLicence'],
        issuanceDate: '2020-01-01T00:00:00.000Z',
        expirationDate: '2100-01-01T00:00:00.000Z',
        credentialSubject: { id: 'did:example:ada', name: 'Ada', rank: 'captain' },
      }
      const credential = await create(given, { disclosureFrame, status: TOKEN_LIST })
      const { _sd, status, _sd_alg, ...plain } = signedOf(credential)
      expect(plain).toEqual({
        ...{ iss: issuer.did, issuer: { name: 'Aviation Authority' }, vct: 'PilotLicence', aka_vcts: ['Licence'] },
        ...{ jti: 'urn:uuid:1', iat: 1577836800, exp: 4102444800, rank: 'captain' },
      })
      expect(credential).toMatchObject(given)
      expect(await verdictOf(verifier, credential)).toBe('verified')
    },
  )

  it('refuses an object that says more than its SD-JWT', async () => {
    const credential = await flat()
    expect(await verdictOf(verifier, { ...credential, name: 'Eve' })).toBe('invalid_credential')
    expect(await verdictOf(verifier, { ...credential, name: 'Ada' })).toBe('verified')
  })

  it.each([
    ['status', { _sd: ['status'] }],
    ['status', { status: { _sd: ['status_list'] } }],
    ['status', { status: { status_list: { _sd: ['idx'] } } }],
    ['status', { status: { _sd_decoy: 1 } }],
    ['cnf', { cnf: { jwk: { _sd: ['x'] } } }],
    ['aka_vcts', { aka_vcts: { _sd: [0] } }],
    ...['iss', 'nbf', 'exp', 'cnf', 'vct', 'vct#integrity', 'aud'].map((name) => [name, { _sd: [name] }]),
  ])('keeps %s out of the frame %j', async (name, disclosureFrame) => {
    const claims = { nbf: 1, exp: 4102444800, aka_vcts: ['Licence'], 'vct#integrity': 'sha256-AA', aud: 'a' }
    const more = { status: TOKEN_LIST, holderKey: outsider().jwk }
    await expect(flat(claims, { ...more, disclosureFrame })).rejects.toThrow(`${name} may not be selectively`)
    await expect(flat(claims, { ...more, disclosureFrame: { _sd: ['iat'] } })).resolves.toHaveProperty('iat')
  })

  it.each([
    [{}, { disclosureFrame: { _sd: ['nmae'] } }, 'names "nmae"'],
    [{}, { disclosureFrame: { _sd: 'name' } }, 'use a list'],
    [{}, { disclosureFrame: ['name'] }, 'use an object'],
    [{}, { disclosureFrame: { name: {} } }, 'nothing inside it'],
    [{}, { disclosureFrame: { _sd_decoy: 1e9 } }, '_sd_decoy'],
    [{}, { disclosureFrame: { _sd: ['credentialStatus'] }, status: { type: 'BitstringStatusList' } }, 'may not be'],
    [{ vct: 7 }, {}, 'vct is 7'],
    [{ exp: 'soon' }, {}, 'exp is "soon"'],
    [{ exp: 5, expirationDate: '2100-01-01' }, {}, 'exp twice'],
    [{ issuer: 'did:example:other' }, {}, 'must be equal'],
    [{ list: [{ '...': 'x' }] }, {}, 'reserves'],
    [{ credentialSubject: { status: 'active' } }, {}, 'rename it'],
    [{ credentialSubject: [{}, {}] }, {}, 'one subject'],
    [{ cnf: { jwk: { ...outsider().jwk, d: 'AA' } } }, {}, 'private key'],
    [{}, { holderKey: { ...outsider().jwk, d: 'AA' } }, 'private key'],
    [{ cnf: { kid: 'did:example:a#1' } }, { holderKey: 'did:example:b#1' }, 'leave one out'],
  ])('refuses %j with %j', (claims, more, message) => expect(flat(claims, more)).rejects.toThrow(message))

  it("goes into Veramo's data store and out again", async () => {
    const credential = await flat({ sub: 'did:example:ada' }, { save: true, disclosureFrame: { _sd: ['name'] } })
    const hash = await issuer.agent.dataStoreSaveVerifiableCredential({ verifiableCredential: credential })
    expect(await verdictOf(verifier, await issuer.agent.dataStoreGetVerifiableCredential({ hash }))).toBe('verified')
  })

  it('is judged by validators on its disclosed claims, and by the message handler', async () => {
    const credential = await flat({}, { status: TOKEN_LIST, disclosureFrame: { _sd: ['name'] } })
    const agent = createVerifier({
      maxAgeSeconds: 0,
      validators: { [VCT]: ({ name }) => name === 'Ada' },
    })
    const raw = credential.proof.jwt
    const handle = () => new StatusAwareMessageHandler().handle(new Message({ raw }), { agent })
    expect(await verdictOf(agent, `${raw.split('~')[0]}~`)).toBe('invalid_credential')
    expect(await handle()).toMatchObject({ type: 'w3c.vc', from: issuer.did })
    await issuer.setStatus({ credential }, 'revoked')
    await expect(handle()).rejects.toThrow('revoked')
  })
})
