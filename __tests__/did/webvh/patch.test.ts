import { expect, it } from 'vitest'
import { Log, V03 } from './log-builder.js'
import { expectRefused, expectValid, hostOf, resolveLog } from './resolving.js'

const patched = (patch, document = {}, log = new Log(V03)) => log.add({ state: { patch }, document })

it('applies each patch to the version before it', async () => {
  const log = patched(
    [
      { op: 'add', path: '/a~1b', value: [1] },
      { op: 'add', path: '/a~1b/-', value: 2 },
    ],
    { 'a/b': [1, 2] },
  )
  const host = hostOf(log)
  await host.resolve()
  patched(
    [
      { op: 'test', path: '/a~1b/1', value: 2 },
      { op: 'copy', from: '/a~1b', path: '/c' },
    ],
    { c: [1, 2] },
    log,
  )
  patched(
    [
      { op: 'move', from: '/c', path: '/d' },
      { op: 'remove', path: '/d/0' },
    ],
    { c: undefined, d: [2] },
    log,
  )
  expect((await host.resolve()).didDocument).toMatchObject({ 'a/b': [1, 2], d: [2] })
  const { didDocument } = await host.resolve(`${log.did}?versionNumber=3`)
  expect([didDocument.c, didDocument.d]).toEqual([[1, 2], undefined])
  await expectValid(log)
})

it.each([
  ['a failing test', [{ op: 'test', path: '/id', value: 'x' }], /operation test .* fails/],
  ['a missing target', [{ op: 'remove', path: '/nothing' }], /does not have/],
  ['an unknown operation', [{ op: '_get', path: '/id' }], /not a JSON Patch operation/],
  ['no list', { op: 'remove', path: '/id' }, /must be a JSON Patch/],
  ['a result that is no object', [{ op: 'replace', path: '', value: 1 }], /must be a JSON object/],
  ['a result that the proof does not cover', [{ op: 'add', path: '/x', value: 1 }], /signature .* is not valid/],
])('refuses a patch with %s', (_name, patch, rule) => expectRefused(patched(patch), 2, rule))

it('refuses a patch in the first entry, and one beside a value', async () => {
  await expectRefused(new Log(V03, { state: { patch: [] } }), 1, /no document to patch/)
  await expectRefused(new Log(V03).add({ state: { patch: [], value: {} } }), 2, /either value or patch/)
})

it.each(['/__proto__/polluted', '/constructor/prototype/polluted', '/toString/polluted', '/__proto__'])(
  'keeps %s away from prototypes',
  async (path) => {
    await expectRefused(patched([{ op: 'add', path, value: { polluted: true } }]), 2, /JSON Patch/)
    await expectRefused(patched([{ op: 'copy', from: path, path: '/x' }]), 2, /JSON Patch/)
    expect([{}, Object.prototype.toString].map((value) => value.polluted)).toEqual([undefined, undefined])
  },
)

it('refuses copies that double the document again and again', async () => {
  const doubling = Array.from({ length: 60 }, (_, at) => ({ op: 'copy', from: '', path: `/${at}` }))
  const { didResolutionMetadata } = await resolveLog(patched(doubling))
  expect(didResolutionMetadata.message).toMatch(/Entry 2 .*didDocumentBytes/)
})

it('counts what small patches of a large document stand for', async () => {
  const log = new Log(V03, { document: { filler: 'x'.repeat(10_000) } })
  for (let count = 0; count < 8; count++) patched([], {}, log)
  await expectValid(log, { limits: { didLogBytes: 100_000 } })
  const { didResolutionMetadata } = await resolveLog(log, { limits: { didLogBytes: 50_000 } })
  expect(didResolutionMetadata.message).toMatch(/patches applied .*didLogBytes/)
})
