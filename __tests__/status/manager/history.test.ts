import { describe, expect, it } from 'vitest'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { stopClock } from '../../support/clock.js'
import { ENGINES } from '../../support/database.js'
import { hostFiles } from '../../support/http.js'
import { inSeconds, nowSeconds, outsider } from '../../support/outsider.js'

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
