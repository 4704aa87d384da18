import { decodeProtectedHeader } from 'jose'
import { describe, expect, it } from 'vitest'
import { hostFiles } from '../../support/http.js'
import { service } from '../webvh/controller.js'
import { Log, newKey, privateKeyHexOf, V03, V04, V05, V10, witnessParameter } from '../webvh/log-builder.js'
import { issuerOfEveryMethod } from './issuer.js'

/** A log of two entries that another tool has written for the issuer's host. */
async function foreignLog({ method = V10, port = undefined, first = {}, second = {} } = {}) {
  const issuer = await issuerOfEveryMethod()
  const { agent, server } = issuer
  const signing = newKey()
  const verificationMethod = [{ id: '#key-1', type: 'Multikey', controller: '', publicKeyMultibase: signing.multikey }]
  const address = `localhost%3A${port ?? server.port}:old`
  const log = new Log(method, { address, document: { verificationMethod, assertionMethod: ['#key-1'] }, ...first })
  log.add({ document: { service: [service('old')] }, ...second })
  const toKms = async (key, kid = undefined) =>
    (
      await agent.keyManagerImport({
        kms: 'local',
        type: 'Ed25519',
        privateKeyHex: privateKeyHexOf(key),
        ...(kid && { kid }),
      })
    ).kid
  const updateKeyRefs = [await toKms(log.key, 'update')]
  const adopt = (options = {}) =>
    agent.didManagerCreate({ provider: 'did:webvh', options: { log: log.text, updateKeyRefs, ...options } })
  const versionSeen = async (didUrl = log.did) =>
    (await issuer.newVerifier().resolveDid({ didUrl })).didDocumentMetadata.versionNumber
  return { ...issuer, log, did: log.did, signing, toKms, adopt, versionSeen }
}

it.each([V04, V05, V10])('hosts, signs for, changes and rotates an imported %s log', async (method) => {
  const { agent, did, log, signing, toKms, adopt, issue, verdict, signerOf, versionSeen } = await foreignLog({ method })
  const kid = await toKms(signing)
  expect(await adopt()).toMatchObject({ did, keys: [{ kid }], services: [service('old')] })
  expect((await agent.didWebvhGet({ did })).log).toBe(log.text)
  const early = await issue(did)
  expect(decodeProtectedHeader(early.proof.jwt).kid).toBe(`${did}#key-1`)

  await agent.didManagerAddService({ did, service: service('new') })
  const rotated = await agent.didRotateSigningKey({ did })
  expect([await versionSeen(), await verdict(early), await signerOf(await issue(did))]).toEqual([
    4,
    'verified',
    rotated.kid,
  ])
  expect((await agent.didWebvhGet({ did })).document.alsoKnownAs).toBeUndefined()
})

it('takes keys under other kids, also when the import is repeated', async () => {
  const { did, signing, toKms, adopt, issue, verdict } = await foreignLog()
  const keyRefs = [await toKms(signing, 'signing')]
  expect((await adopt()).keys).toEqual([])
  expect((await adopt({ keyRefs })).keys).toMatchObject([{ kid: 'signing' }])
  expect(await verdict(await issue(did))).toBe('verified')
})

it('stores a log that was saved on Windows as a clean one', async () => {
  const { agent, did, log, adopt } = await foreignLog()
  await adopt({ log: `\uFEFF${log.text.replaceAll('\n', ' \r\n\r\n')}` })
  expect((await agent.didWebvhGet({ did })).log).toBe(log.text)
})

it('goes on with pre-rotation, given the next key', async () => {
  const [second, third] = [newKey(), newKey()]
  const { agent, did, toKms, adopt, versionSeen } = await foreignLog({
    first: { parameters: { nextKeyHashes: [second.hash] } },
    second: { signer: second, parameters: { updateKeys: [second.multikey], nextKeyHashes: [third.hash] } },
  })
  await adopt({ updateKeyRefs: [await toKms(second)] })
  await expect(agent.didManagerAddService({ did, service: service('a') })).rejects.toThrow(/known only by its hash/)
  await adopt({ updateKeyRefs: [await toKms(third)] })
  await agent.didManagerAddService({ did, service: service('a') })
  expect(await versionSeen()).toBe(3)
})

it('keeps the witnesses of a log, however its entries are spelled', async () => {
  const witness = newKey()
  const { agent, did, log, toKms, adopt, versionSeen } = await foreignLog({
    first: { parameters: { witness: witnessParameter(V10, 1, [witness]) } },
    second: { witnesses: [witness] },
  })
  await expect(adopt()).rejects.toThrow(/witness threshold/)
  await adopt({ log: log.text.replaceAll('":', '": '), witnessProofs: log.witnessFile })
  expect(await versionSeen()).toBe(2)
  await agent.didManagerCreate({ provider: 'did:key', options: { keyRef: await toKms(witness) } })
  for (const name of ['a', 'b']) await agent.didManagerAddService({ did, service: service(name) })
  expect(await versionSeen()).toBe(4)
})

it('serves a log that has moved at both of its addresses', async () => {
  const { did, log, adopt, versionSeen } = await foreignLog({ first: { parameters: { portable: true } } })
  const moved = did.replace(/:old$/, ':new')
  log.add({ document: { id: moved, alsoKnownAs: [did] } })
  expect((await adopt()).did).toBe(moved)
  expect([await versionSeen(did), await versionSeen(moved)]).toEqual([3, 3])
})

describe('refuses', () => {
  it('a log that is behind the published one, or whose host fails', async () => {
    const host = await hostFiles()
    const { did, log, adopt } = await foreignLog({ port: host.port })
    const outdated = log.text
    host.put('/old/did.jsonl', log.add().text)
    await expect(adopt({ log: outdated })).rejects.toThrow(/^conflict.*lacks the published version/)
    host.put('/old/did.jsonl', '', { status: 503 })
    await expect(adopt()).rejects.toThrow(/checkPublished: false/)
    expect((await adopt({ checkPublished: false })).did).toBe(did)
    await expect(adopt({ log: outdated, checkPublished: false })).rejects.toThrow(/another state of the log/)
  })

  it('wrong keys and wrong logs, and stores nothing', async () => {
    const { agent, did, log, toKms, adopt, newKey: newKmsKey } = await foreignLog()
    const stranger = (await newKmsKey()).kid
    const old = new Log(V03)
    for (const [options, message] of [
      [{ updateKeyRefs: [] }, /keyManagerImport/],
      [{ updateKeyRefs: [stranger] }, /cannot update the DID/],
      [{ keyRefs: [stranger] }, /not in the DID's document/],
      [{ log: log.text.replace('old.example', 'evil.example') }, /Entry 2 of the DID log is refused/],
      [{ log: '' }, /empty/],
      [{ log: undefined }, /must be a string/],
      [{ log: Buffer.from(log.text, 'utf16le').toString() }, /UTF-16/],
      [{ log: new Log().add({ parameters: { deactivated: true } }).text }, /deactivated/],
      [{ log: old.text, updateKeyRefs: [await toKms(old.key)] }, /upgrade the log/],
      [{ ttl: 60 }, /"ttl" is no option/],
    ]) {
      await expect(adopt(options)).rejects.toThrow(message)
    }
    await expect(agent.didWebvhGet({ did })).rejects.toThrow(/holds no log/)
    expect((await adopt()).did).toBe(did)
  })

  it('an address that another log has', async () => {
    const { agent, server, adopt } = await foreignLog()
    await agent.didManagerCreate({ provider: 'did:webvh', alias: `localhost%3A${server.port}:old` })
    await expect(adopt({ checkPublished: false })).rejects.toThrow(/already hosts/)
  })
})
