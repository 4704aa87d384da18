// Encoding a list, and holding one in a verifier.
import assert from 'node:assert/strict'
import { randomInt } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { createList } from '../__tests__/interop/status-list-peer.js'
import { encodeBits } from '../dist/status/formats/compressed-bits.js'
import { PackedBits } from '../dist/status/formats/packed-bits.js'
import { createVerifier, startIssuer, times } from './agents.js'
import { race, reportCost, reportSpeed } from './harness.js'

const LENGTH = 2 ** 20
const [list, peerList] = [PackedBits.filled(LENGTH, 1, 'msb'), await createList({ length: LENGTH })]
for (const index of times(LENGTH / 100, () => randomInt(LENGTH))) {
  list.set(index, 1)
  peerList.setStatus(index, true)
}
const { ours, theirs } = await race({
  ours: { run: () => (list.set(randomInt(LENGTH), 1), encodeBits(list.bytes, 'gzip')) },
  theirs: { run: () => (peerList.setStatus(randomInt(LENGTH), true), peerList.encode()) },
})
const work = 'Set a bit and encode 2^20 entries, 1% set'
reportSpeed({ work, beside: "Digital Bazaar's encoder", ours, theirs }, 10)
const sizes = {
  ours: Buffer.from(await encodeBits(list.bytes, 'gzip'), 'base64url').length,
  theirs: gzipSync(list.bytes, { level: 9 }).length,
}
reportCost({ work, beside: 'zlib level 9', unit: 'bytes', ...sizes }, 1.1)

async function heldKiB() {
  for (const _round of [1, 2, 3]) {
    await new Promise((resolve) => setTimeout(resolve, 50))
    globalThis.gc()
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return (heapUsed + arrayBuffers) / 1024
}

const issuer = await startIssuer()
const { id: listId } = await issuer.createList(10_000_000, 0.01)
const [{ reference }] = (await issuer.agent.statusListAllocate({ listId })).entries
const check = async (verifier) =>
  assert.equal((await verifier.checkStatusReference({ reference, issuer: issuer.did })).state, 'valid')
// Twenty verifiers hold a copy each, so that noise in the heap is small beside them.
const verifiers = times(20, createVerifier)
await check(createVerifier())
const before = await heldKiB()
for (const verifier of verifiers) await check(verifier)
const held = ((await heldKiB()) - before) / verifiers.length
await check(verifiers[0])
reportCost(
  {
    work: 'Hold 10 million entries in a verifier, 1% set',
    beside: 'the packed size',
    unit: 'KiB',
    ours: held,
    theirs: 10_000_000 / 8 / 1024,
  },
  2,
)
await issuer.stop()
