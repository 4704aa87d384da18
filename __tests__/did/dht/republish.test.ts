import { AgentRestClient } from '@veramo/remote-client'
import { AgentRouter, RequestWithAgentRouter } from '@veramo/remote-server'
import express from 'express'
import { describe, expect, it, vi } from 'vitest'
import { DhtDIDPlugin } from '../../../src/did/dht/index.js'
import { listen, LOOPBACK } from '../../support/http.js'
import { agentWith } from '../../support/identity.js'
import { agentOnGateway, newController, seqOf, startGateway } from './support.js'

const keyless = (store, ...gateways) =>
  agentWith(
    new DhtDIDPlugin({ ...LOOPBACK, store, dht: { gateways: gateways.map((it) => it.origin), graceMs: 10_000 } }),
  )

describe('didDhtRepublish', () => {
  it('sends the same bytes of every page of DIDs from an agent that has no keys', async () => {
    const { create, gateway, store } = await agentOnGateway()
    const dids = []
    while (dids.length < 70) dids.push((await create()).did)
    const payloads = dids.map(gateway.latest)
    gateway.forget()
    expect(await keyless(store, gateway).didDhtRepublish()).toEqual({ published: 70, failed: 0, failures: [] })
    expect(dids.map(gateway.latest)).toEqual(payloads)
  })

  it("leaves a resolver's cache alone, unless a gateway turns out to hold something newer", async () => {
    const [{ agent, create, gateway }, { did, privateKeyHex, version }] = [await agentOnGateway(), newController()]
    await create({ privateKeyHex })
    const aliases = async () => (await agent.resolveDid({ didUrl: did })).didDocument.alsoKnownAs
    expect(await aliases()).toBeUndefined()

    expect(await agent.didDhtRepublish()).toMatchObject({ published: 1 })
    gateway.hold(did, version(seqOf(gateway.latest(did)) + 1n, {}, 'urn:newer'))
    expect(await aliases()).toBeUndefined()
    await agent.didDhtRepublish()
    expect(await aliases()).toEqual(['urn:newer'])
  })

  it('counts a failure and goes on, but throws it for a single DID', async () => {
    const { agent, create, store } = await agentOnGateway()
    const [{ did }] = [await create(), await create()]
    await store.save({ ...(await store.get(did)), revision: 2, data: {} })
    const failures = [{ did, message: expect.stringContaining('damaged') }]
    expect(await agent.didDhtRepublish()).toEqual({ published: 1, failed: 1, failures })
    await expect(agent.didDhtRepublish({ did })).rejects.toThrow('damaged')
  })

  it('is content with a gateway that refuses the very item that it holds', async () => {
    const [{ create, store }, strict] = [await agentOnGateway(), await startGateway({ refusesEqual: true })]
    const { did } = await create()
    await keyless(store, strict).didDhtRepublish({ did })
    expect(await keyless(store, strict).didDhtRepublish({ did })).toMatchObject({ published: 1 })
    strict.fault.status = 409
    await expect(keyless(store, strict).didDhtRepublish({ did })).rejects.toThrow('HTTP 409')
  })

  it("keeps someone else's DID alive", async () => {
    const [{ gateway, store }, other, { did, version }] = [
      await agentOnGateway(),
      await startGateway(),
      newController(),
    ]
    await expect(keyless(store, gateway, other).didDhtRepublish({ did })).rejects.toThrow(/^not_found/)
    gateway.hold(did, version(1))
    await keyless(store, gateway, other).didDhtRepublish({ did })
    expect(other.latest(did)).toEqual(version(1))
  })

  it('works, like the other methods, through a remote agent', async () => {
    const { agent, resolve } = await agentOnGateway()
    const methods = agent.availableMethods()
    const { origin } = await listen(
      express().use(RequestWithAgentRouter({ agent }), AgentRouter({ exposedMethods: methods })),
    )
    const remote = agentWith(new AgentRestClient({ url: origin, enabledMethods: methods, schema: agent.getSchema() }))
    const first = await remote.didManagerCreate({ provider: 'did:dht', options: { disclosable: true } })
    const { did } = await remote.didDhtRotate({ did: first.did })
    const disclosure = await remote.didDhtDisclose({ did })
    expect((await remote.resolveDid({ didUrl: did, options: { disclosure } })).didDocumentMetadata.disclosed).toBe(true)
    expect(await remote.didDhtDeactivate({ did })).toEqual({ did, deactivated: true })
    expect(await remote.didDhtRepublish()).toMatchObject({ published: 2 })
    expect((await resolve(did)).didDocumentMetadata.deactivated).toBe(true)
  })
})

describe('the republishing timer', () => {
  it('reports failed rounds, recovers, and does nothing once stopped', async () => {
    const { create, gateway, plugin } = await agentOnGateway()
    const { did } = await create()
    gateway.forget()
    gateway.fault.status = 500
    const onError = vi.fn(() => Promise.reject(new Error('a careless handler')))
    const onRound = vi.fn()
    const timer = plugin.startRepublishing({ intervalSeconds: 0.01, onError, onRound })
    await vi.waitFor(() => expect(onError.mock.calls.length).toBeGreaterThan(1), 10_000)
    expect(onError.mock.calls[0][0].message).toMatch(/^publish_failed: 1 did:dht.*HTTP 500/)
    gateway.fault.status = undefined
    await vi.waitFor(() => expect(onRound).toHaveBeenLastCalledWith({ published: 1, failed: 0, failures: [] }), 10_000)
    await timer.stop()
    expect(gateway.latest(did)).toBeDefined()
    gateway.requests.length = 0
    await new Promise((resolve) => setTimeout(resolve, 100))
    expect(gateway.requests).toEqual([])
  })

  it.each([0, -1, NaN, '60', 1e9])('refuses the interval %s', async (intervalSeconds) => {
    const { plugin } = await agentOnGateway()
    expect(() => plugin.startRepublishing({ intervalSeconds })).toThrow('intervalSeconds')
  })
})
