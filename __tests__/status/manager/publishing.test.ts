import { describe, expect, it, vi } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { ENGINES } from '../../support/database.js'
import { partOf } from '../../support/outsider.js'

const eventually = (check) => vi.waitFor(check, { timeout: 60_000 })

describe.each(ENGINES)('publishing on %s', (engine) => {
  async function withCredential(settings = {}, manager = {}) {
    const issuer = await createIssuer({ engine, manager })
    const list = await issuer.agent.statusListCreate({ issuer: issuer.did, type: 'TokenStatusList', ...settings })
    const credential = await issuer.issue({ listId: list.id, correlationId: 'it' })
    const signed = () => issuer.agent.statusListGetSigned({ listId: list.id })
    return {
      ...issuer,
      list,
      credential,
      signed,
      change: (status) => issuer.setStatus({ correlationId: 'it' }, status),
    }
  }

  it('signs once for each version and once more at half its life, however many ask, on any replica', async () => {
    const advance = stopClock()
    const { signed, change, kms, list, dataSource } = await withCredential({ validForSeconds: 1000 })
    const replica = await createIssuer({ dataSource })
    const signaturesFor = async (step) => {
      const before = kms.signatures
      await step()
      const bodies = (await Promise.all(Array.from({ length: 100 }, signed))).map(({ body }) => body)
      bodies.push((await replica.agent.statusListGetSigned({ listId: list.id })).body)
      expect(new Set(bodies).size).toBe(1)
      return kms.signatures - before + replica.kms.signatures
    }
    expect(await signaturesFor(() => {})).toBe(0)
    expect(await signaturesFor(() => change('suspended'))).toBe(1)
    expect(await signaturesFor(() => advance(490))).toBe(0)
    expect(await signaturesFor(() => advance(20))).toBe(1)
    expect(await signaturesFor(() => advance(5000))).toBe(1)
    expect(Date.parse((await signed()).expiresAt)).toBeGreaterThan(Date.now())
  })

  it('keeps a change that it could not sign, and serves no list without it', async () => {
    const { change, kms, list, credential, agent } = await withCredential()
    kms.failing = true
    expect(await change('revoked')).toEqual({
      changed: 1,
      warnings: [expect.stringMatching(/^signing_failed.*KMS is down/)],
    })
    expect((await fetch(list.uri)).status).toBe(503)
    expect([await verdictOf(createVerifier(), credential), await verdictOf(agent, credential)]).toEqual(
      Array(2).fill('STATUS_RETRIEVAL_ERROR'),
    )
    expect(await agent.statusListPublish({})).toMatchObject({
      published: 0,
      failed: [{ listId: list.id, errorCode: 'signing_failed' }],
    })
    kms.failing = false
    expect(await verdictOf(createVerifier(), credential)).toBe('revoked')
  })

  it('serves an unchanged list through a failing renewal until it expires', async () => {
    const advance = stopClock()
    const { signed, kms, errors } = await withCredential({ validForSeconds: 1000 })
    const before = await signed()
    kms.failing = true
    advance(900)
    expect([await signed(), errors.length]).toEqual([before, 1])
    advance(100)
    await expect(signed()).rejects.toMatchObject({ code: 'signing_failed' })
  })

  it('serves an unchanged list while the KMS hangs', async () => {
    const advance = stopClock()
    const { signed, kms } = await withCredential({ validForSeconds: 1000 })
    const before = await signed()
    let answer
    kms.gate = new Promise((resolve) => (answer = resolve))
    advance(900)
    expect(await signed()).toEqual(before)
    answer()
    await eventually(async () => expect(await signed()).not.toEqual(before))
  })

  it("holds a manual list's changes back until it is published, also across a renewal", async () => {
    const advance = stopClock()
    const { change, credential, agent } = await withCredential({ publish: 'manual' })
    const verifier = createVerifier()
    await change('suspended')
    await change('revoked')
    advance(90000)
    expect(await verdictOf(verifier, credential)).toBe('verified')
    expect(await agent.statusListPublish({})).toEqual({ published: 1, failed: [] })
    expect(await verdictOf(verifier, credential)).toBe('revoked')
    expect(await agent.statusListPublish({})).toEqual({ published: 0, failed: [] })
  })

  /** A did:web issuer whose document lists the keys that `site.isListed` picks, unless `site.isDown`. */
  async function webIssuer(manager = {}) {
    const issuer = await createIssuer({ engine, manager })
    const { agent, app, server } = issuer
    const alias = `localhost%3A${server.port}`
    const { did, keys } = await agent.didManagerCreate({ provider: 'did:web', alias, options: { keyType: 'Ed25519' } })
    const site = { isDown: false, isListed: () => true }
    app.get('/.well-known/did.json', async (_request, response) => {
      const listed = (await agent.didManagerGet({ did })).keys.filter(site.isListed)
      const assertionMethod = listed.map(({ kid, publicKeyHex }) => ({
        id: `#${kid}`,
        type: 'Ed25519VerificationKey2018',
        controller: did,
        publicKeyHex,
      }))
      response
        .status(site.isDown ? 503 : 200)
        .set('cache-control', 'no-store')
        .json({ id: did, assertionMethod })
    })
    const [first, second] = [keys[0], await agent.keyManagerCreate({ kms: 'local', type: 'Ed25519' })]
    await agent.didManagerAddKey({ did, key: second })
    return { ...issuer, did, site, first, second }
  }

  it('signs and delivers again when its key is removed, with nobody asking for the list', async () => {
    const received = []
    const { agent, did, issue, first, second, manager } = await webIssuer({
      publishers: [{ publish: async ({ body }) => received.push(body) }],
    })
    await manager.stopPublishing()
    const list = await agent.statusListCreate({ issuer: did, type: 'BitstringStatusList', keyRef: first.kid })
    await agent.didManagerRemoveKey({ did, kid: first.kid })
    manager.startPublishing(agent, { intervalMs: 200 })
    await eventually(() =>
      expect(received.map((body) => partOf(body, 0).kid)).toEqual([first, second].map(({ kid }) => `${did}#${kid}`)),
    )
    expect(await verdictOf(createVerifier(), await issue({ listId: list.id }, { credential: { issuer: did } }))).toBe(
      'verified',
    )
  })

  it('signs again a minute after it had to guess its key', async () => {
    const advance = stopClock()
    const { agent, did, issue, site, second } = await webIssuer()
    Object.assign(site, { isDown: true, isListed: ({ kid }) => kid === second.kid })
    const { id: listId } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList' })
    site.isDown = false
    const credential = await issue({ listId }, { credential: { issuer: did } })
    expect(await verdictOf(createVerifier(), credential)).toBe('STATUS_VERIFICATION_ERROR')
    advance(60)
    expect(await verdictOf(createVerifier(), credential)).toBe('verified')
  })

  describe('to publishers', () => {
    function recorder() {
      const publisher = { received: [], before: async () => {} }
      publisher.publish = async (list) => {
        await publisher.before(list)
        publisher.received.push(list)
      }
      return publisher
    }

    it('hands over each signed list before the update returns', async () => {
      const publisher = recorder()
      const { change, signed } = await withCredential({}, { publishers: [publisher] })
      await change('revoked')
      expect(publisher.received.map(({ version }) => version)).toEqual([0, 1])
      expect(publisher.received[1]).toEqual(await signed())
    })

    it('retries a failed delivery and renews before expiry, with nobody calling', async () => {
      const publisher = recorder()
      const { change } = await withCredential({ validForSeconds: 4 }, { publishers: [publisher] })
      publisher.before = () => Promise.reject(new Error('The bucket is gone.'))
      expect((await change('revoked')).warnings).toEqual([expect.stringMatching(/^publish_failed.*bucket/)])
      publisher.before = async () => {}
      const renewals = () =>
        new Set(publisher.received.filter(({ version }) => version === 1).map(({ expiresAt }) => expiresAt))
      await eventually(() => expect(renewals().size).toBeGreaterThan(1))
    })

    it('delivers what a manager without publishers has signed', async () => {
      const publisher = recorder()
      const { dataSource, agent, manager } = await withCredential({}, { publishers: [publisher] })
      await manager.stopPublishing()
      await (await createIssuer({ dataSource })).setStatus({ correlationId: 'it' }, 'revoked')
      expect([(await agent.statusListPublish({})).published, (await agent.statusListPublish({})).published]).toEqual([
        1, 0,
      ])
      expect(publisher.received.at(-1).version).toBe(1)
    })

    it("does not let a slow replica's older version overwrite a newer one", async () => {
      const publisher = recorder()
      const slow = await withCredential({}, { publishers: [publisher] })
      const fast = await createIssuer({ dataSource: slow.dataSource, manager: { publishers: [publisher] } })
      let release
      publisher.before = ({ version }) => version === 1 && !release && new Promise((resolve) => (release = resolve))
      const first = slow.change('suspended')
      await eventually(() => expect(release).toBeDefined())
      expect((await fast.setStatus({ correlationId: 'it' }, 'revoked')).warnings).toEqual([
        expect.stringMatching(/stays due/),
      ])
      release()
      await first
      await eventually(() => expect(publisher.received.at(-1).version).toBe(2))
      const versions = publisher.received.map(({ version }) => version)
      expect(versions).toEqual(versions.toSorted())
    })
  })
})
