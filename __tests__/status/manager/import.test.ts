import { describe, expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../../src/index.js'
import { createIssuer, createVerifier, verdictOf } from '../../support/agents.js'
import { ENGINES } from '../../support/database.js'
import { bitstringEntry, inSeconds, outsider, tampered } from '../../support/outsider.js'

describe.each(ENGINES)('import on %s', (engine) => {
  const old = outsider()
  const verifierTrusting = ({ did }) => createVerifier({ trustedStatusIssuers: { [old.did]: [did] } })

  it('keeps the URL and the revocations, and closes a list whose indexes are unknown', async () => {
    const issuer = await createIssuer({ engine })
    const uri = `${issuer.baseUrl}/2019/list.jwt?id=3`
    const list = await issuer.agent.statusListImport({
      list: old.bitstringList(uri, { set: [7], subject: { ttl: 9000 } }),
      issuer: issuer.did,
    })
    expect(list).toMatchObject({ uri, type: 'BitstringStatusList', state: 'closed', length: 131_072, ttlSeconds: 9 })

    const verdicts = () =>
      Promise.all(
        [7, 8, 9].map((index) =>
          verdictOf(verifierTrusting(issuer), old.credential({ vc: { credentialStatus: bitstringEntry(uri, index) } })),
        ),
      )
    expect(await verdicts()).toEqual(['revoked', 'verified', 'verified'])
    await issuer.setStatus({ listId: list.id, index: 8 }, 'revoked')
    expect(await verdicts()).toEqual(['revoked', 'revoked', 'verified'])

    await expect(issuer.setStatus({ listId: list.id, index: 7 }, 'valid')).rejects.toMatchObject({
      code: 'status_final',
    })
    await expect(issuer.agent.statusListAllocate({ listId: list.id })).rejects.toThrow(/is closed/)
    await expect(issuer.agent.statusListRetire({ listId: list.id })).rejects.toThrow(/does not know/)
    expect((await issuer.issue({ type: 'BitstringStatusList' })).credentialStatus.statusListCredential).not.toBe(uri)
  })

  it('allocates only what is neither listed as used nor set', async () => {
    const { agent, did, baseUrl, setStatus } = await createIssuer({ engine })
    const signed = old.tokenList(`${baseUrl}/old`, { values: [0, 1, 0, 2, 0, 0] })
    const list = await agent.statusListImport({ list: `\ufeff${signed}\r\n`, issuer: did, usedIndexes: [0, 1, 4] })
    expect(list).toMatchObject({ id: 'old', bits: 8, length: 6, allocated: 4, state: 'open' })
    await setStatus({ listId: 'old', index: 3 }, 'valid')
    const { entries } = await agent.statusListAllocate({ listId: 'old', count: 2 })
    expect(entries.map(({ index }) => index).sort()).toEqual([2, 5])
    await expect(agent.statusListImport({ list: signed, issuer: did })).rejects.toMatchObject({ code: 'conflict' })
  })

  it('takes over a CWT of the same issuer', async () => {
    const first = await createIssuer({ engine })
    const credential = await first.issue({ type: 'TokenStatusList', correlationId: 'it' })
    await first.setStatus({ correlationId: 'it' }, 'suspended')
    const { body } = await first.agent.statusListGetSigned({
      uri: credential.status.status_list.uri,
      mediaType: 'application/statuslist+cwt',
    })
    for (const table of [
      'status_list',
      'status_list_bytes',
      'status_list_signed',
      'status_list_entry',
      'status_list_change',
    ]) {
      await first.dataSource.query(`DELETE FROM ${table}`)
    }
    const second = await createIssuer({ dataSource: first.dataSource })
    expect(await second.agent.statusListImport({ list: body })).toMatchObject({
      issuer: first.did,
      bits: 2,
      proofFormat: 'statuslist+cwt',
    })
    expect(await verdictOf(createVerifier(), credential)).toBe('suspended')
    await second.setStatus({ credential }, 'valid')
    expect(await verdictOf(createVerifier(), credential)).toBe('verified')
  })

  it('keeps a list with an embedded proof as JSON', async () => {
    const { agent, did, baseUrl } = await createIssuer({ engine, providers: [new DataIntegrityCredentialProvider()] })
    const credential = { ...old.bitstringClaims(`${baseUrl}/json`), issuer: did }
    await agent.statusListImport({
      list: await agent.createVerifiableCredential({ credential, proofFormat: 'eddsa-jcs-2022' }),
    })
    const served = await fetch(`${baseUrl}/json`, { headers: { accept: 'application/json' } })
    expect((await served.json()).proof.cryptosuite).toBe('eddsa-jcs-2022')
  })

  it('refuses a list that is forged, expired, short or ambiguous, each until told otherwise', async () => {
    const { agent, did } = await createIssuer({ engine })
    const listAt = (name, options) => old.bitstringList(`https://old.example/${name}`, options)
    const take = (list, more = {}, into = agent) => into.statusListImport({ list, issuer: did, ...more })

    await expect(take(tampered(listAt('a'), (claims) => (claims.name = 'x')))).rejects.toMatchObject({
      code: 'STATUS_VERIFICATION_ERROR',
    })
    await expect(take(listAt('a'), { usedIndexes: [131_072] })).rejects.toThrow(/usedIndexes/)
    await expect(take(listAt('a', { subject: { statusPurpose: ['revocation', 'suspension'] } }))).rejects.toMatchObject(
      { code: 'not_supported' },
    )
    await expect(agent.statusListImport({ list: listAt('a') })).rejects.toThrow(/managed by this agent/)
    expect((await agent.statusListFind({})).lists).toEqual([])

    const expired = listAt('b', { validUntil: inSeconds(-1) })
    await expect(take(expired)).rejects.toThrow(/allowExpired/)
    await take(expired, { allowExpired: true })
    const messages = listAt('c', { length: 262_144, set: [2], subject: { statusPurpose: 'message' } })
    await expect(take(messages)).rejects.toThrow(/statusSize/)
    const { id: listId } = await take(messages, { bits: 2 })
    expect((await agent.statusListGetEntries({ listId, index: 1 })).entries[0].status).toBe(2)
    expect((await take(listAt('d', { length: 800 }))).length).toBe(131_072)
  })
})
