import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { beforeAll, expect, test, vi } from 'vitest'
import { mountIssuer } from '../../examples/oid4vci/issuer.js'
import { acceptOffer } from '../../examples/oid4vci/wallet.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { partOf } from '../support/outsider.js'

const claims = { name: 'Ada', rating: 'A320' }
const verifier = createVerifier()
let issuer, sphereon

beforeAll(async () => {
  // Sphereon prints every offer, credential and refusal.
  for (const level of ['info', 'log', 'warn', 'error']) vi.spyOn(console, level).mockImplementation(() => {})
  issuer = await createIssuer()
  sphereon = mountIssuer({ ...issuer, origin: issuer.server.origin })
  for (const type of ['BitstringStatusList', 'TokenStatusList']) {
    for (const id of [`${type}-1`, `${type}-2`]) await issuer.agent.statusListCreate({ issuer: issuer.did, type, id })
  }
})

async function redeem(names, statusListOpts, more = {}) {
  const request = await acceptOffer(await sphereon.offer({ claims, ...more }, statusListOpts))
  const received = []
  for (const name of names) received.push(await request(name))
  return received
}
const verdicts = (received) => Promise.all(received.map(({ credential }) => verdictOf(verifier, credential)))
const entriesOf = async (correlationId) => (await issuer.agent.statusListGetEntries({ correlationId })).entries

test('the example runs to its end', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['examples/oid4vci/main.js'])
  expect(stdout.match(/(?<= is )\w+$/gm)).toEqual([...Array(3).fill('verified'), ...Array(3).fill('revoked')])
})

test('each format arrives bound to its holder, with a status although the offer names none', async () => {
  const [jwt, sdJwt] = await redeem(['licence-jwt', 'licence-sd-jwt'])
  expect(partOf(jwt.credential, 1)).toMatchObject({
    sub: jwt.holder,
    vc: { credentialSubject: claims, credentialStatus: { type: 'BitstringStatusListEntry' } },
  })
  expect(partOf(sdJwt.credential, 0).typ).toBe('dc+sd-jwt')
  const signed = partOf(sdJwt.credential, 1)
  expect(signed).toMatchObject({ cnf: { kid: `${sdJwt.holder}#0` }, status: { status_list: {} } })
  expect(Object.keys(signed).sort()).toEqual(['_sd', '_sd_alg', 'cnf', 'iat', 'iss', 'status', 'vct'])
  expect((await verifier.verifyCredential({ credential: sdJwt.credential })).verifiableCredential).toMatchObject(claims)

  await issuer.setStatus({ credential: sdJwt.credential }, 'revoked')
  expect(await verdicts([jwt, sdJwt])).toEqual(['verified', 'revoked'])
})

test("all credentials of an offer go onto the offer's lists, and one update revokes them", async () => {
  const names = ['licence-jwt', 'licence-jwt', 'licence-sd-jwt', 'licence-sd-jwt']
  const batch = await redeem(names, [
    { statusListId: 'BitstringStatusList-2', statusEntryCorrelationId: 'employee-42' },
    { statusListId: `${issuer.baseUrl}/TokenStatusList-2` },
  ])
  const other = await redeem(['licence-jwt'], [{ statusEntryCorrelationId: 'employee-43' }])
  const entries = await entriesOf('employee-42')
  expect(entries.map(({ listId }) => listId).sort()).toEqual(
    ['Bitstring', 'Bitstring', 'Token', 'Token'].map((kind) => `${kind}StatusList-2`),
  )
  expect(await verdicts(batch)).toEqual(Array(4).fill('verified'))
  expect(await issuer.setStatus({ correlationId: 'employee-42' }, 'revoked')).toEqual({ changed: 4 })
  expect(await verdicts([...batch, ...other])).toEqual([...Array(4).fill('revoked'), 'verified'])
})

test('the payload may name the list and the correlation id', async () => {
  const status = { status_list: { uri: `${issuer.baseUrl}/TokenStatusList-2` }, correlationId: 'employee-44' }
  const received = await redeem(['licence-sd-jwt'], undefined, { status })
  expect(await entriesOf('employee-44')).toMatchObject([{ listId: 'TokenStatusList-2' }])
  await issuer.setStatus({ correlationId: 'employee-44' }, 'suspended')
  expect(await verdicts(received)).toEqual(['suspended'])
})

test('an offer that names a list of another agent yields no credential', async () => {
  const { signatures } = issuer.kms
  const redeeming = redeem(['licence-jwt'], [{ statusListId: 'https://other.example/status/1' }])
  await expect(redeeming).rejects.toThrow(/failed with status: 500/)
  expect(JSON.stringify(vi.mocked(console.error).mock.calls)).toContain('Name a list that this agent manages')
  expect(issuer.kms.signatures).toBe(signatures)
})
