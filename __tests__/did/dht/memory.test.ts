import { describe, expect, it } from 'vitest'
import { settingsFrom } from '../../../src/base/options.js'
import { splitPayload } from '../../../src/did/dht/codec/signed-item.js'
import { Lookup } from '../../../src/did/dht/network/lookup.js'
import { changeMark, noteChange } from '../../../src/did/recent-changes.js'
import { Sources } from '../../../src/did/dht/network/sources.js'

const dids = Array.from({ length: 20_000 }, (_item, at) => `did:dht:${String(at).padStart(52, 'y')}`)

describe('what a did:dht resolver remembers', () => {
  it('is bounded, and covers the last 14,000 DIDs with the largest packets', () => {
    const lookup = new Lookup(new Sources(settingsFrom(), { gateways: [] }))
    for (const did of dids) lookup.remember(did, splitPayload(new Uint8Array(1072)))
    const firstKept = dids.findIndex((did) => lookup.recall(did))
    expect(dids.length - firstKept).toBeGreaterThanOrEqual(14_000)
    expect(dids.length - firstKept).toBeLessThan(16_000)
  })

  it('does not go back to an older cache entry when the note of a change is dropped', () => {
    const before = changeMark(dids[0])
    for (const did of dids) noteChange(did)
    expect(changeMark(dids[0])).toBeGreaterThan(before)
  })
})
