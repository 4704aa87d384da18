import http from 'node:http'
import https from 'node:https'
import { Resolver } from 'did-resolver'
import { afterEach, expect, it, vi } from 'vitest'
import { getResolver } from 'web-did-resolver'
import { controller, resolveAnew, service } from '../did/webvh/controller.js'

afterEach(() => vi.restoreAllMocks())

/** web-did-resolver speaks only HTTPS and takes no fetch, so its requests to loopback lose their TLS here. */
function resolveWithPeer(did) {
  vi.spyOn(https, 'request').mockImplementation((options) => http.request({ ...options, protocol: 'http:' }))
  return new Resolver(getResolver()).resolve(did)
}

it('web-did-resolver resolves the parallel and the plain did:web documents that we serve', async () => {
  const { agent, create, origin, port } = await controller()
  const host = `127.0.0.1%3A${port}`
  await create({ url: origin })
  await create({ url: `${origin}/users/a`, services: [service('a')] }, 'did:tdw')
  await agent.didManagerCreate({ provider: 'did:web', alias: `${host}:plain`, options: { keyType: 'Secp256k1' } })
  for (const did of [`did:web:${host}`, `did:web:${host}:users:a`, `did:web:${host}:plain`]) {
    const { didDocument, didResolutionMetadata } = await resolveWithPeer(did)
    expect(didResolutionMetadata.message).toBeUndefined()
    expect(didDocument.assertionMethod).toHaveLength(1)
    expect(didDocument).toEqual((await resolveAnew(did)).didDocument)
  }
  expect((await resolveWithPeer(`did:web:${host}:nobody`)).didResolutionMetadata.error).toBe('notFound')
})
