import { describe, expect, it } from 'vitest'
import { Log, METHODS, multihash, newKey, proofOf, V03, V04, V05, V10, witnessParameter } from './log-builder.js'
import { expectRefused, expectValid, hostOf, resolveLog } from './resolving.js'

const [a, b, c, d] = [newKey(), newKey(), newKey(), newKey()]
const THRESHOLD = /below the witness threshold/

describe.each(METHODS)('witnesses in %s', (method) => {
  const witness = (threshold, ...keys) => witnessParameter(method, threshold, keys)
  const twoOfThree = (...witnesses) => new Log(method, { parameters: { witness: witness(2, a, b, c) }, witnesses })

  it('counts each listed witness once', async () => {
    await expectValid(twoOfThree(a, c))
    await expectRefused(twoOfThree(), 1, THRESHOLD)
    await expectRefused(twoOfThree(a), 1, THRESHOLD)
    await expectRefused(twoOfThree(a, a), 1, THRESHOLD)
    await expectRefused(twoOfThree(a, d), 1, /threshold|not an active update key/)
  })

  it('lets a proof approve earlier entries, and not later ones', async () => {
    await expectValid(twoOfThree().add({ witnesses: [b, c] }))
    await expectRefused(twoOfThree(a, b).add({ witnesses: [c] }), 2, THRESHOLD)
  })

  it('has a change of witnesses approved by the former ones', async () => {
    const replaced = (...witnesses) => twoOfThree(a, b).add({ parameters: { witness: witness(1, d) }, witnesses })
    await expectValid(replaced(a, b))
    await expectValid(replaced(a, b).add({ witnesses: [d] }))
    await expectRefused(replaced(d), 2, THRESHOLD)
    await expectRefused(replaced(d).add({ witnesses: [d] }), 2, THRESHOLD)
    await expectRefused(replaced(a, b).add(), 3, THRESHOLD)
  })

  it('has the end of witnessing approved too', async () => {
    const ended = (...witnesses) =>
      twoOfThree(a, b)
        .add({ parameters: { witness: method === V05 ? null : {} }, witnesses })
        .add()
    await expectValid(ended(a, b))
    await expectRefused(ended(), 2, THRESHOLD)
  })

  it(`starts new witnesses ${method === V10 ? 'with' : 'after'} the entry that names them`, async () => {
    const named = (...witnesses) => new Log(method).add({ parameters: { witness: witness(1, a) }, witnesses })
    await expectValid(named(a))
    await (method === V10 ? expectRefused(named(), 2, THRESHOLD) : expectValid(named()))
    await expectRefused(named(a).add(), 3, THRESHOLD)
  })

  it.each([
    ['no threshold', witness(undefined, a), /threshold is undefined/],
    ['a threshold of 0', witness(0, a), /threshold is 0/],
    ['a fraction', witness(1.5, a, b), /threshold is 1.5/],
    ['a threshold as text', witness('1', a), /threshold is "1"/],
    ['a threshold out of reach', witness(2, a), /reach only 1/],
    ['nobody', witness(1), /list of 1 to/],
    ['a witness twice', witness(1, a, a), /twice/],
    ['a witness that is no DID', witness(1, { did: 'alice' }), /witness "alice" must be/],
    ['a list in its place', [], /must be an object/],
  ])('refuses a witness parameter with %s', (_name, parameter, rule) =>
    expectRefused(new Log(method, { parameters: { witness: parameter }, witnesses: [a] }), 1, rule),
  )

  it(`${method === V10 ? 'ignores' : 'sums'} weights`, async () => {
    const witnesses = [
      { id: a.did, weight: 2 },
      { id: b.did, weight: 1 },
    ]
    const log = (signer) =>
      new Log(method, { parameters: { witness: { threshold: 2, witnesses } }, witnesses: [signer] })
    await (method === V10 ? expectRefused(log(a), 1, THRESHOLD) : expectValid(log(a)))
    await expectRefused(log(b), 1, THRESHOLD)
  })
})

describe.each([V03, V04])('inline witnesses in %s', (method) => {
  const witnessed = (witness, ...witnesses) => new Log(method, { parameters: { witness }, witnesses })

  it("adds the controller's own weight", async () => {
    const witness = { ...witnessParameter(method, 3, [a, b]), selfWeight: 2 }
    await expectValid(witnessed(witness, a))
    await expectRefused(witnessed(witness), 1, THRESHOLD)
  })

  it("refuses a forged proof, and witnesses in the controller's place", async () => {
    const log = () => witnessed(witnessParameter(method, 1, [a]), a)
    await expectRefused(
      log().tamper(({ proof }) => (proof[1].proofValue = proof[0].proofValue)),
      1,
      /is not valid/,
    )
    await expectRefused(
      log().tamper(({ proof }) => proof.shift()),
      1,
      /no proof by an active update key/,
    )
  })

  it('resolves a witness that is not a did:key', async () => {
    const witness = { ...a, did: 'did:web:witness.example', id: 'did:web:witness.example#key' }
    const resolveWith = async (answer) => {
      const host = hostOf(witnessed(witnessParameter(method, 1, [witness]), witness))
      host.answers['did.json'] = answer
      return (await host.resolve()).didResolutionMetadata.error
    }
    const listing = (key, relationship) => () =>
      Response.json({
        id: witness.did,
        [relationship]: [{ id: '#key', type: 'Multikey', publicKeyMultibase: key.multikey }],
      })
    expect(await resolveWith(listing(a, 'assertionMethod'))).toBeUndefined()
    expect(await resolveWith(listing(b, 'assertionMethod'))).toBe('invalidDid')
    expect(await resolveWith(listing(a, 'keyAgreement'))).toBe('invalidDid')
    expect(await resolveWith(() => new Response(null, { status: 503 }))).toBe('internalError')
  })

  it('ends when a DID names itself as its witness', () => {
    const log = new Log(method)
    const self = { ...a, did: log.did, id: `${log.did}#key` }
    log.add({ parameters: { witness: witnessParameter(method, 1, [self]) } }).add({ witnesses: [self] })
    return expectRefused(log, 3, THRESHOLD)
  })
})

describe.each([V05, V10])('did-witness.json in %s', (method) => {
  const witnessed = (...witnesses) =>
    new Log(method, { parameters: { witness: witnessParameter(method, 1, [a]) }, witnesses })
  const withProof = (log, versionId, signed = versionId, options = {}, key = a) => {
    log.witnessFile.push({ versionId, proof: [proofOf(key, { versionId: signed }, options)] })
    return log
  }

  it('takes only Ed25519 did:key witnesses', async () => {
    for (const stranger of [{ did: 'did:web:witness.example' }, newKey('P-384')]) {
      const log = new Log(method, { parameters: { witness: witnessParameter(method, 1, [stranger]) } })
      await expectRefused(log, 1, /did:key of an Ed25519 key/)
    }
  })

  it('ignores proofs of entries that are not in this log', async () => {
    await expectValid(withProof(witnessed(a), `2-${multihash('next')}`))
    await expectRefused(withProof(witnessed(), `2-${multihash('next')}`), 1, THRESHOLD)
    await expectRefused(withProof(witnessed(), `1-${multihash('fork')}`), 1, THRESHOLD)
  })

  it.each([
    ['of another version', `1-${multihash('x')}`, {}, a],
    ['with another cryptosuite', undefined, { cryptosuite: 'eddsa-rdfc-2022' }, a],
    ['with another purpose', undefined, { proofPurpose: 'keyAgreement' }, a],
    ['with no fragment', undefined, { verificationMethod: a.did }, a],
    ["under a witness's DID with another key", undefined, { verificationMethod: `${a.did}#${d.multikey}` }, d],
  ])('does not count a proof %s', async (_name, signed, options, key) => {
    const alone = witnessed()
    await expectRefused(withProof(alone, alone.versionId, signed, options, key), 1, /witness/)
    const beside = witnessed(a)
    withProof(beside, beside.versionId, signed, options, key)
    await (method === V10 ? expectValid(beside) : expectRefused(beside, 1, /witness proof/))
  })

  it('tells a missing or broken file from one that cannot be fetched', async () => {
    const errorWith = async (body, status) => {
      const host = hostOf(witnessed(a))
      host.answers['did-witness.json'] = () => new Response(body, { status })
      return (await host.resolve()).didResolutionMetadata
    }
    expect(await errorWith(null, 404)).toMatchObject({ error: 'invalidDid', message: expect.stringMatching(THRESHOLD) })
    expect(await errorWith('{}', 200)).toMatchObject({
      error: 'invalidDid',
      message: expect.stringMatching(/be a list/),
    })
    expect(await errorWith('<p>', 200)).toMatchObject({
      error: 'invalidDid',
      message: expect.stringMatching(/not JSON/),
    })
    expect(await errorWith(null, 503)).toMatchObject({ error: 'internalError', message: expect.stringMatching(/503/) })
  })
})

it('gives the approved versions of a 1.0 log whose last entry is not', async () => {
  const log = new Log(V10, { parameters: { witness: witnessParameter(V10, 1, [a]) }, witnesses: [a] }).add()
  expect((await resolveLog(log, {}, `${log.did}?versionNumber=1`)).didDocument.id).toBe(log.did)
  expect((await resolveLog(log, {}, `${log.did}?versionNumber=2`)).didResolutionMetadata.error).toBe('invalidDid')
})
