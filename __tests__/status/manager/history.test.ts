import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { ENGINES } from '../../support/database.js'
import { hostFiles } from '../../support/http.js'
import { inSeconds, nowSeconds, outsider, partOf } from '../../support/outsider.js'

describe.each(ENGINES)('history on %s', (engine) => {
  it.each([
    ['BitstringStatusList', /\?timestamp=\d{4}-.*%3A.*Z$/],
    ['TokenStatusList', /\?time=\d+$/],
    ['StatusList2021', /\?timestamp=/],
  ])('tells what a %s said at each time, and nothing of times before or after', async (type, query) => {
    const advance = stopClock()
    const { agent, issue, setStatus, server, kms } = await createIssuer({ engine })
    const tooEarly = inSeconds(-10)
    const credential = await issue({ type, purposes: ['revocation', 'suspension'], correlationId: 'it' })
    const moments = []
    for (const status of ['suspended', 'valid', 'revoked', undefined]) {
      moments.push(inSeconds(30))
      advance(60)
      if (status) await setStatus({ correlationId: 'it' }, status)
    }
    const verdictsOf = (verifier) =>
      Promise.all(moments.map((at) => verdictOf(verifier, credential, { statusOptions: { at } })))
    const expected = ['verified', 'suspended', 'verified', 'revoked']
    const verifier = createVerifier()
    expect(await verdictsOf(verifier)).toEqual(expected)
    expect(server.requests.at(-1)).toMatch(query)
    expect((await verifier.verifyCredential({ credential })).error.errorCode).toBe('revoked')

    const { signatures } = kms
    expect([await verdictsOf(agent), kms.signatures]).toEqual([expected, signatures])
    for (const at of [tooEarly, inSeconds(3600)]) {
      expect(await verdictOf(verifier, credential, { statusOptions: { at } })).toBe('STATUS_RETRIEVAL_ERROR')
    }
  })

  it('rebuilds each past version of a list with thousands of changes, and signs it once', async () => {
    const advance = stopClock()
    const { agent, did, kms } = await createIssuer({ engine })
    const { id: listId } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', length: 2400 })
    const versions = []
    // The largest has more changes than a page, and sets each of its entries twice.
    for (const [count, first, ...statuses] of [
      [3, 5, 2],
      [1300, 0, 3, 2],
      [700, 1200, 3],
      [900, 600, 0],
      [2, 0, 1],
    ]) {
      versions.push({
        at: inSeconds(2),
        values: partOf((await agent.statusListGetSigned({ listId })).body, 1).status_list,
      })
      advance(10)
      const indexes = Array.from({ length: count }, (_, at) => first + at)
      await agent.statusListUpdate({
        updates: statuses.flatMap((status) => indexes.map((index) => ({ listId, index, status }))),
      })
    }
    const { signatures } = kms
    const asked = versions.flatMap(({ at, values }) =>
      [0, 1, 2].map((seconds) => ({ at: Date.parse(at) + seconds * 1000, values })),
    )
    const past = await Promise.all(
      asked.map(({ at }) => agent.statusListGetSigned({ listId, at: new Date(at).toISOString() })),
    )
    expect(past.map(({ body }) => partOf(body, 1).status_list)).toEqual(asked.map(({ values }) => values))
    expect(kms.signatures - signatures).toBe(versions.length)
  })

  it('gives a past list that cannot pass for the present one', async () => {
    const advance = stopClock()
    const { agent, issue, setStatus } = await createIssuer({ engine })
    const credential = await issue({ type: 'TokenStatusList', correlationId: 'it' })
    const at = inSeconds(5)
    advance(10)
    await setStatus({ correlationId: 'it' }, 'revoked')
    advance(2)
    const { body } = await agent.statusListGetSigned({ uri: credential.status.status_list.uri, at })
    const verifier = createVerifier({ retrievers: { http: async () => body } })
    expect(await verdictOf(verifier, credential, { statusOptions: { at } })).toBe('verified')
    expect(await verdictOf(verifier, credential)).toBe('STATUS_VERIFICATION_ERROR')
  })
})

it('rejects an answer that does not cover the time asked for', async () => {
  const [host, issuer, verifier] = [await hostFiles(), outsider(), createVerifier()]
  const [uri, time] = [`${host.origin}/list?a=b`, nowSeconds() - 1000]
  const credential = issuer.credential({ status: { status_list: { uri, idx: 0 } } })
  for (const [period, verdict] of [
    [{ iat: time, exp: time + 1 }, 'verified'],
    [{ iat: time + 1 }, 'STATUS_VERIFICATION_ERROR'],
    [{ nbf: time - 9, iat: time + 900 }, 'STATUS_VERIFICATION_ERROR'],
    [{ nbf: time - 9, iat: time + 900, exp: time + 9 }, 'verified'],
    [{ iat: time - 9, exp: time }, 'STATUS_VERIFICATION_ERROR'],
  ]) {
    host.put(`/list?a=b&time=${time}`, issuer.tokenList(uri, period))
    expect(await verdictOf(verifier, credential, { statusOptions: { at: new Date(time * 1000).toISOString() } })).toBe(
      verdict,
    )
  }
})

it('lets only so many strangers wait for past lists, and serves the present one meanwhile', async () => {
  const advance = stopClock()
  const { agent, did, kms, setStatus } = await createIssuer()
  const { id: listId, uri } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList' })
  const past = `${uri}?time=${nowSeconds() + 1}`
  advance(10)
  await setStatus({ listId, index: 1 }, 'revoked')
  let open
  kms.gate = new Promise((resolve) => (open = resolve))
  const answers = []
  const asking = Array.from({ length: 70 }, async () => answers.push(await fetch(past)))
  await expect.poll(() => answers.length, { timeout: 10_000 }).toBe(6)
  expect([answers[0].status, answers[0].headers.get('retry-after'), (await fetch(uri)).status]).toEqual([503, '5', 200])
  open()
  await Promise.all(asking)
  expect([answers.filter(({ ok }) => ok).length, (await fetch(past)).status]).toEqual([64, 200])
})
