import { describe, expect, it } from 'vitest'
import { Log, METHODS, multihash, newKey, timeOf, V03, V04, V05, V10 } from './log-builder.js'
import { expectDeparture, expectRefused, expectValid, resolveLog } from './resolving.js'

const [other, third] = [newKey(), newKey()]
const inMinutes = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString()

describe.each(METHODS)('%s', (method) => {
  const log = (first = {}) => new Log(method, first)

  it('resolves a log that keeps the rules', async () => {
    const valid = log({ parameters: { portable: true, ttl: 0 } })
      .add({ document: { alsoKnownAs: ['https://example.com'] } })
      .add({ parameters: { updateKeys: [other.multikey], portable: false, method } })
      .add({ signer: other, time: inMinutes(1), proof: { verificationMethod: other.did } })
    expect((await expectValid(valid)).didDocument).toMatchObject(valid.document)
  })

  it.each([
    ['a SCID that is not its hash', { scid: multihash('other') }, /SCID .* is not the hash/],
    ['no scid', { parameters: { scid: undefined } }, /must set scid and updateKeys/],
    ['no updateKeys', { parameters: { updateKeys: undefined } }, /must set scid and updateKeys/],
    ['no method', { parameters: { method: undefined } }, /method is undefined/],
    ['an unknown method', { parameters: { method: `${method}-rc1` } }, /method is .* must be one of/],
    ['a signer outside its updateKeys', { signer: other }, /not an active update key/],
    ['the SCID as its hash', { versionId: () => `1-${multihash('x')}` }, /entry hash does not match/],
    ['the number 0', { versionId: (id) => id.replace('1-', '0-') }, /version number/],
  ])('refuses a first entry with %s', (_name, first, rule) => expectRefused(log(first), 1, rule))

  it.each([
    ['a gap in the numbers', { versionId: (id) => id.replace('2-', '3-') }, /version number/],
    ['a padded number', { versionId: (id) => `0${id}` }, /version number/],
    ['no dash', { versionId: (id) => id.replace('-', '') }, /version number/],
    ['two dashes', { versionId: (id) => id.replace('-', '--') }, /entry hash/],
    ['another predecessor', { after: `1-${multihash('x')}` }, /hash chain is broken/],
    ['an earlier time', { time: timeOf(0) }, /later than the former/],
    ['a time in the future', { time: inMinutes(30) }, /not be in the future/],
    ['a time with no zone', { time: '2025-02-01T00:00:00' }, /must be a time/],
    ['a day that does not exist', { time: '2025-02-30T00:00:00Z' }, /must be a time/],
    ['a stranger as signer', { signer: other }, /not an active update key/],
    [
      'the key that it introduces as signer',
      { parameters: { updateKeys: [other.multikey] }, signer: other },
      /not an active/,
    ],
    ['another type of proof', { proof: { type: 'Ed25519Signature2020' } }, /must be DataIntegrityProof/],
    ['another cryptosuite', { proof: { cryptosuite: 'eddsa-rdfc-2022' } }, /cryptosuite/],
    ['no cryptosuite', { proof: { cryptosuite: undefined } }, /cryptosuite/],
    ['another purpose', { proof: { proofPurpose: 'keyAgreement' } }, /proofPurpose/],
    ['a proof with a bad date', { proof: { created: 'today' } }, /created/],
    ['an unknown parameter', { parameters: { colour: 'red' } }, /"colour" is not defined/],
    ['witnesses in a draft parameter', { parameters: { witnesses: [other.did] } }, /"witnesses" is not defined/],
    ['another scid', { parameters: { scid: multihash('x') } }, /scid may be set only in the first/],
    ['portable switched on', { parameters: { portable: true } }, /portable may be set to true only/],
    ['portable as text', { parameters: { portable: 'no' } }, /true or false/],
    ['deactivated as null', { parameters: { deactivated: null } }, /true or false/],
    ['a negative ttl', { parameters: { ttl: -1 } }, /ttl is -1/],
    ['too long a ttl', { parameters: { ttl: 2 ** 31 + 1 } }, /ttl is/],
    ['an update key that is no Multikey', { parameters: { updateKeys: [other.did] } }, /Multikeys/],
    ['nextKeyHashes that is no list', { parameters: { nextKeyHashes: other.hash } }, /list of/],
    ['a document with no id', { document: { id: undefined } }, /is not a DID of the form/],
  ])('refuses a later entry with %s', (_name, change, rule) => expectRefused(log().add(change).add(), 2, rule))

  it.each([
    ['document', ({ document }) => (document.controller = other.did), /entry hash/],
    ['parameters', ({ parameters }) => (parameters.ttl = 5), /entry hash/],
    ['proof options', ({ proof }) => (proof[0].created = timeOf(9)), /signature .* is not valid/],
    ['proofValue', ({ proof }) => (proof[0].proofValue = 'z1'), /signature .* is not valid/],
    ['proofs, to none', ({ proof }) => proof.pop(), /at least one/],
    ['proofs, by a bad second one', ({ proof }) => proof.push({ ...proof[0], proofValue: 'z1' }), /is not valid/],
  ])('refuses an entry whose %s changed after signing', (_name, change, rule) =>
    expectRefused(log().add().tamper(change).add(), 2, rule),
  )

  it('refuses a retired key', () =>
    expectRefused(
      log()
        .add({ parameters: { updateKeys: [other.multikey] } })
        .add(),
      3,
      /not an active update key/,
    ))

  it('refuses a did:key whose two halves differ', async () => {
    for (const halves of [(own) => `${own.did}#${other.multikey}`, (own) => `${other.did}#${own.multikey}`]) {
      const made = log()
      await expectRefused(made.add({ signer: other, proof: { verificationMethod: halves(made.key) } }), 2, /same key/)
    }
  })

  it('refuses entries that are missing or swapped', async () => {
    const made = log().add().add()
    const [first, second, last] = made.entries
    await expectRefused(Object.assign(made, { entries: [first, last] }), 2, /version number/)
    await expectRefused(Object.assign(made, { entries: [first, last, second] }), 2, /version number/)
  })

  it("refuses the other version's shape", () =>
    expectRefused(log().add({ shape: method === V03 ? 'object' : 'list' }), 2, /wants a JSON/))

  it("takes equal times only under 'compat', and tells microseconds apart", async () => {
    await expectDeparture(log().add({ time: timeOf(1) }), /same versionTime/)
    await expectValid(log().add({ time: timeOf(1).replace('Z', '.000050Z') }))
  })

  it('wants UTC from 0.4', async () => {
    await expectValid(log().add({ time: '2025-02-01T00:00:00+00:00' }))
    const zoned = log().add({ time: '2025-02-01T00:00:00+01:00' })
    await (method === V03 ? expectValid(zoned) : expectRefused(zoned, 2, /UTC/))
  })

  it("admits the drafts' departures only before 1.0", async () => {
    const reversed = log({ proof: { reversed: true } })
    const p384 = log({ key: newKey('P-384') })
    const draft = log({ parameters: { witnesses: [], witnessThreshold: 0 } })
    const authentication = log({ proof: { proofPurpose: 'authentication' } })
    if (method === V10) {
      await expectRefused(reversed, 1, /is not valid/)
      await expectRefused(p384, 1, /cryptosuite/)
      await expectRefused(draft, 1, /is not defined/)
      await expectRefused(authentication, 1, /must be assertionMethod/)
    } else {
      await expectDeparture(reversed, /reverse order/)
      await expectDeparture(p384, /P-384/)
      await expectDeparture(draft, /witnessThreshold/)
      await expectValid(authentication)
    }
  })

  describe('portability', () => {
    const move = (made, members = {}) =>
      made.add({
        document: { id: made.did.replace('example.com', 'new.example'), alsoKnownAs: [made.did], ...members },
      })
    const portable = () => log({ parameters: { portable: true } })

    it('answers under both names after a move', async () => {
      const moved = move(portable())
      const { id } = moved.document
      expect(await expectValid(moved)).toMatchObject({ didDocument: { id }, didDocumentMetadata: { canonicalId: id } })
      expect((await resolveLog(moved, {}, id)).didDocumentMetadata).not.toHaveProperty('canonicalId')
      expect((await resolveLog(moved, {}, id)).didDocument.id).toBe(id)
    })

    it('refuses a move that breaks a rule', async () => {
      await expectRefused(move(log()), 2, /not portable/)
      await expectRefused(move(portable().add({ parameters: { portable: false } })), 3, /not portable/)
      await expectRefused(move(portable(), { alsoKnownAs: [] }), 2, /alsoKnownAs/)
      const made = portable()
      await expectRefused(move(made, { id: made.did.replace(made.scid, multihash('x')) }), 2, /log's SCID/)
      const withFragment = portable()
      await expectRefused(move(withFragment, { id: `${withFragment.did}#a` }), 2, /not a DID of the form/)
    })
  })

  it('stays deactivated', async () => {
    const ended = log().add({ parameters: { deactivated: true } })
    const { didDocument, didDocumentMetadata } = await expectValid(ended)
    expect(didDocumentMetadata.deactivated).toBe(true)
    expect(didDocument === null).toBe(method === V10)
    const earlier = await resolveLog(ended, {}, `${ended.did}?versionNumber=1`)
    expect(earlier).toMatchObject({ didDocument: { id: ended.did }, didDocumentMetadata: { deactivated: true } })

    ended.add({ parameters: { deactivated: false } })
    if (method === V10) await expectRefused(ended, 3, /follow the deactivation/)
    else expect((await expectValid(ended)).didDocumentMetadata.deactivated).toBe(true)
  })
})

describe('parameters that differ between versions', () => {
  it.each([
    [{ prerotation: false }, [V03, V04]],
    [{ watchers: ['https://watcher.example'] }, [V10]],
    [{ ttl: null, witness: null, nextKeyHashes: null, updateKeys: null }, [V05, V10]],
    [{ witness: {} }, [V03, V04, V10]],
  ])('%j is valid only in %j', async (parameters, methods) => {
    for (const method of METHODS) {
      const log = new Log(method).add({ parameters })
      await (methods.includes(method) ? expectValid(log) : expectRefused(log, 2, /must be|not defined/))
    }
  })

  it('refuses a repeated scid and a watcher that is no URL in 1.0', async () => {
    const repeat = (log) => log.add({ parameters: { scid: log.scid } })
    await expectValid(repeat(new Log(V05)))
    await expectRefused(repeat(new Log(V10)), 2, /scid may be set only/)
    await expectRefused(new Log(V10, { parameters: { watchers: ['watcher'] } }), 1, /URLs/)
  })

  it('wants null for an empty list in 0.5', () =>
    expectDeparture(new Log(V05, { parameters: { nextKeyHashes: [] } }), /wants null/))

  it('takes no more entries once the update keys are gone', async () => {
    const frozen = new Log().add({ parameters: { updateKeys: [] } })
    await expectValid(frozen)
    await expectRefused(frozen.add(), 3, /not an active update key/)
  })

  it('wants the versionId as the challenge in 0.3', () =>
    expectRefused(new Log(V03).add({ proof: { challenge: 'x' } }), 2, /challenge/))

  it('refuses a member that no entry has', () =>
    expectRefused(
      new Log().tamper(({ entry }) => (entry.note = 1)),
      1,
      /member "note"/,
    ))
})

describe('upgrades', () => {
  it('follows a log through every version, by the rules of each', async () => {
    const log = new Log(V03).add({ parameters: { method: V04 } })
    log.add({ parameters: { method: V05 }, document: { id: log.did.replace('tdw', 'webvh') } })
    log.add({ parameters: { method: V10 } })
    expect((await expectValid(log)).didDocumentMetadata.method).toBe(V10)
    expect((await resolveLog(log, {}, log.document.id)).didDocumentMetadata.versionNumber).toBe(4)
    await expectRefused(log.add({ proof: { proofPurpose: 'authentication' } }), 5, /assertionMethod/)
  })

  it('refuses a step back, and a DID of the wrong method', async () => {
    await expectRefused(new Log(V10).add({ parameters: { method: V05 } }), 2, /only be upgraded/)
    await expectRefused(new Log(V04).add({ parameters: { method: V03 } }), 2, /only be upgraded/)
    await expectRefused(new Log(V04).add({ parameters: { method: V10 } }), 2, /must be a did:webvh/)
  })

  it('does not let an upgrade escape pre-rotation', () => {
    const log = new Log(V04, { parameters: { prerotation: true, nextKeyHashes: [other.hash] } })
    const parameters = { method: V10, updateKeys: [third.multikey], nextKeyHashes: [] }
    log.add({ parameters, signer: third, document: { id: log.did.replace('tdw', 'webvh') } })
    return expectRefused(log, 2, /former nextKeyHashes/)
  })
})

describe.each(METHODS)('pre-rotation in %s', (method) => {
  const isFlag = method === V03 || method === V04
  const committed = () =>
    new Log(method, { parameters: { nextKeyHashes: [other.hash], prerotation: isFlag || undefined } })
  const rotate = (log, parameters = {}, signer = isFlag ? log.key : other) =>
    log.add({ parameters: { updateKeys: [other.multikey], nextKeyHashes: [third.hash], ...parameters }, signer })

  it('takes a committed key', () => expectValid(rotate(committed())))

  it('refuses keys that were not committed to, also beside one that was', async () => {
    await expectRefused(rotate(committed(), { updateKeys: [third.multikey] }, third), 2, /former nextKeyHashes/)
    const log = committed()
    await expectRefused(rotate(log, { updateKeys: [other.multikey, log.key.multikey] }), 2, /former nextKeyHashes/)
  })

  it('wants a new commitment with new keys', () =>
    expectRefused(rotate(committed(), { nextKeyHashes: undefined }), 2, /both updateKeys and nextKeyHashes/))

  it(`wants the ${isFlag ? 'former' : 'revealed'} key to sign`, () => {
    const log = committed()
    return expectRefused(rotate(log, {}, isFlag ? other : log.key), 2, /not an active update key/)
  })

  it(isFlag ? 'cannot be switched off' : 'binds every entry until it is switched off', async () => {
    if (isFlag) {
      await expectValid(committed().add())
      await expectRefused(committed().add({ parameters: { prerotation: false } }), 2, /cannot be switched off/)
    } else {
      await expectRefused(committed().add(), 2, /both updateKeys and nextKeyHashes/)
      await expectValid(rotate(committed(), { nextKeyHashes: method === V05 ? null : [] }).add({ signer: other }))
    }
  })
})
