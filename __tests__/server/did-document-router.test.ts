import { createRequire } from 'node:module'
import { RequestWithAgentRouter } from '@veramo/remote-server'
import express from 'express'
import { describe, expect, it } from 'vitest'
import { didToUrl } from '../../src/did/index.js'
import { DIDDocumentRouter } from '../../src/server/did-document-router.js'
import { controller, resolveAnew, service } from '../did/webvh/controller.js'
import { listen } from '../support/http.js'
import { agentWith, identityPlugins } from '../support/identity.js'

const express4 = createRequire(import.meta.url)('express4')
const statusOf = async (url, init = undefined) => (await fetch(url, init)).status

it('serves a log to every origin, with a validator and no longer than its ttl', async () => {
  const { agent, create, update, origin } = await controller()
  const { did } = await create({ url: origin, ttl: 5 })
  const url = `${origin}/.well-known/did.jsonl`
  const response = await fetch(url)
  expect(await response.text()).toBe((await agent.didWebvhGet({ did })).log)
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'content-type': 'text/jsonl',
    'access-control-allow-origin': '*',
    'cache-control': 'public, max-age=5',
  })
  const conditional = { headers: { 'if-none-match': response.headers.get('etag') } }
  expect(await statusOf(url, conditional)).toBe(304)
  await update(did, { ttl: 6 })
  expect(await statusOf(url, conditional)).toBe(200)
  expect(await statusOf(url, { method: 'PUT' })).toBe(405)
})

it('passes on what it does not have', async () => {
  const { app, create, origin } = await controller()
  app.use((_request, response) => response.sendStatus(418))
  await create({ url: origin })
  await create({ url: `${origin}/a` })
  expect(await statusOf(`${origin}/a/did.jsonl`)).toBe(200)
  for (const path of ['', 'b/', 'a/.well-known/', 'a//', '%ff/', '%00/', 'a%2F/', 'a/did.json/', '/']) {
    expect(await statusOf(`${origin}/${path}did.jsonl`), path).toBe(418)
  }
  for (const path of ['a/did-witness.json', 'a/whois.vp', 'a/other'])
    expect(await statusOf(`${origin}/${path}`)).toBe(418)
})

describe('did.json', () => {
  it('is the parallel did:web while the DID is live', async () => {
    const { create, update, port } = await controller()
    const { did, keys } = await create()
    const web = `did:web:127.0.0.1%3A${port}:dids:1`
    const { didDocument } = await resolveAnew(web)
    expect(didDocument).toMatchObject({ id: web, alsoKnownAs: [did], assertionMethod: [`${web}#${keys[0].kid}`] })
    expect(didDocument.service.map(({ id }) => id)).toEqual([`${web}#files`, `${web}#whois`])
    expect((await resolveAnew(did)).didDocument.alsoKnownAs).toEqual([web])
    await update(did, { deactivate: true })
    await create({ parallelWeb: false })
    for (const absent of [web, web.replace(/1$/, '2')]) {
      expect((await resolveAnew(absent)).didResolutionMetadata.error).toBe('notFound')
    }
  })

  it("is the agent's plain did:web, also where a log joins it", async () => {
    const { agent, create, origin, port } = await controller()
    const { did, keys } = await agent.didManagerCreate({ provider: 'did:web', alias: `127.0.0.1%3A${port}` })
    await agent.didManagerAddService({ did, service: service('a') })
    await create({ url: origin })
    const { didDocument } = await resolveAnew(did)
    expect(didDocument).toMatchObject({ assertionMethod: [`${did}#${keys[0].kid}`], service: [service('a')] })
  })
})

describe('mounting', () => {
  it.each([
    ['Express 5', express],
    ['Express 4', express4],
  ])('works below a path in %s, behind a proxy, with the agent of the request', async (_name, framework) => {
    const { agent, create } = await controller()
    const { did } = await create({ url: 'https://issuer.example/dids/用户' })
    const app = framework().use(RequestWithAgentRouter({ agent }))
    app.use('/dids', DIDDocumentRouter({ host: 'issuer.example' }))
    const response = await fetch((await listen(app)).origin + new URL(didToUrl(did)).pathname)
    expect((await response.json()).state.id).toBe(did)
  })

  it('works from the store alone, and for did:web with no store', async () => {
    const { store, create } = await controller()
    await create({ url: 'issuer.example' })
    const agent = agentWith(identityPlugins())
    await agent.didManagerCreate({ provider: 'did:web', alias: 'issuer.example' })
    const serve = async (options) =>
      (await listen(express().use(DIDDocumentRouter({ host: 'issuer.example', ...options })))).origin
    expect(await statusOf(`${await serve({ store })}/.well-known/did.jsonl`)).toBe(200)
    expect(await statusOf(`${await serve({ agent })}/.well-known/did.json`)).toBe(200)
    expect(await statusOf(`${await serve({ agent })}/other/did.json`)).toBe(404)
  })

  it('reports a missing plugin or a failed store, and never as "not found"', async () => {
    const errors = []
    const failing = { save: () => true, getByLocation: () => Promise.reject(new Error('disk')) }
    for (const options of [
      { agent: agentWith(identityPlugins({ providers: { 'did:webvh': {} } })) },
      { store: failing },
    ]) {
      const { origin } = await listen(
        express().use(DIDDocumentRouter({ ...options, onError: (error) => errors.push(error) })),
      )
      expect(await statusOf(`${origin}/a/did.jsonl`)).toBe(500)
    }
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('add WebvhDIDPlugin'), 'disk'])
  })
})
