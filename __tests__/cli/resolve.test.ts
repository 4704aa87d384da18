import { beforeAll, describe, expect, it } from 'vitest'
import { newController, startGateway } from '../did/dht/support.js'
import { hostFiles } from '../support/http.js'
import { outsider } from '../support/outsider.js'
import { run } from './command.js'

let host, did
beforeAll(async () => {
  host = await hostFiles()
  did = `did:web:localhost%3A${host.port}`
  const service = [{ id: `${did}#shop`, type: 'LinkedDomains', serviceEndpoint: 'https://shop.example/' }]
  host.put('/.well-known/did.json', JSON.stringify({ id: did, service }), {
    headers: { 'content-type': 'application/json' },
  })
  host.put('/down/did.json', '', { status: 503 })
  host.put('/notes.txt', 'one\r\n\ttwo')
})
const resolve = (...args) => run(['resolve', '--allow-private', ...args])

describe('resolve', () => {
  it('prints a document, or with --json the whole result', async () => {
    const { did, jwk } = outsider()
    const [plain, whole] = [await resolve(did), await resolve(did, '--json')]
    expect([plain.code, whole.code]).toEqual([0, 0])
    expect(JSON.parse(plain.stdout)).toMatchObject({ id: did, verificationMethod: [{ publicKeyJwk: jwk }] })
    expect(JSON.parse(whole.stdout)).toMatchObject({ didDocument: JSON.parse(plain.stdout), didResolutionMetadata: {} })
  })

  it.each(['"%"', "'%'", '<%>', '“%”', '`%`', ' "<%>", ', '> %'])('takes a DID pasted as %s', async (pasted) => {
    const { code, stdout } = await resolve(pasted.replace('%', `${did}#shop`))
    expect([code, JSON.parse(stdout).id]).toEqual([0, `${did}#shop`])
  })

  it('dereferences a fragment, a service and a file', async () => {
    expect(JSON.parse((await resolve(`${did}#shop`)).stdout).type).toBe('LinkedDomains')
    expect((await resolve(`${did}?service=shop&relativeRef=%2Fcart`)).stdout).toBe('https://shop.example/cart\n')
    expect(await resolve(`${did}/notes.txt`)).toMatchObject({ code: 0, stdout: 'one\r\n\ttwo' })
  })

  it('asks the given did:dht gateway, and does not call a deactivated DID found', async () => {
    const [gateway, { did, version }] = [await startGateway(), newController()]
    gateway.hold(did, version(1))
    expect(JSON.parse((await resolve(did, '--dht-gateway', gateway.origin)).stdout).id).toBe(did)
    gateway.hold(did, version(2, { document: { id: did }, deactivated: true }))
    expect(await resolve(did, '--dht-gateway', gateway.origin)).toMatchObject({
      code: 1,
      stderr: 'The DID is deactivated.\n',
    })
  })

  it.each([
    [() => `${did}:missing`, 1, 'notFound'],
    [() => `${did}#missing`, 1, 'notFound'],
    [() => 'hello', 1, 'invalidDid'],
    [() => `<${did}`, 1, 'invalidDid'],
    [() => '""', 1, 'invalidDid'],
    [() => `${did}:down`, 2, 'internalError'],
    [() => 'did:example:1', 2, 'unsupportedDidMethod'],
  ])('tells "no" from "unknown" in case %#', async (didUrl, code, error) => {
    expect(await resolve(didUrl())).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(`^${error}`) })
  })
})
