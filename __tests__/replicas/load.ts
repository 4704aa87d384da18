import { gunzipSync } from 'node:zlib'
import { expect } from 'vitest'
import { PATIENTLY, SECRETS, startService } from '../cli/command.js'
import { partOf } from '../support/outsider.js'

export const PUBLIC_URL = 'https://status.example'

/** A replica on the database that `emptyDatabase` gave. */
export function startReplica({ url, database }, args: string[] = [], meanwhile = undefined, more = {}) {
  const env = { ...SECRETS, ...(url && { DATABASE_URL: url }), ...more }
  const file = url ? [] : ['--database', database]
  return startService(['--url', PUBLIC_URL, '--rate-limit', '1000000', ...file, ...args], { env, meanwhile })
}

export async function createList(replica) {
  return (await replica.operator.post('/lists', { type: 'BitstringStatusList' })).body.id
}

/** The indexes that are set in a signed list, read with zlib alone. */
export function revokedIn(jwt: string) {
  const bytes = gunzipSync(Buffer.from(partOf(jwt, 1).credentialSubject.encodedList.slice(1), 'base64url'))
  const revoked = new Set<number>()
  bytes.forEach((byte, at) => {
    for (let bit = 0; byte && bit < 8; bit++) if (byte & (0x80 >> bit)) revoked.add(at * 8 + bit)
  })
  return revoked
}

/** What a replica serves now, or `undefined` if it gives no list. */
export async function served(replica, listId) {
  const response = await fetch(`${replica.address}/status/${listId}`)
  const body = await response.text()
  return response.ok ? revokedIn(body) : undefined
}

/**
 * Allocates pairs of slots and revokes each pair in one request, on every replica at once, and notes what was
 * acknowledged. After each revocation another replica is asked for the list.
 */
export function startLoad(replicas, listId) {
  const allocated: number[] = []
  const acknowledged: number[] = []
  const pairs: number[][] = []
  const missed: number[] = []
  const failures: (number | 'no answer')[] = []
  let isRunning = true

  async function round(replica, reader) {
    const slots = await replica.operator.post('/entries/batch', { listId, count: 2 })
    if (slots.status !== 201) return failures.push(slots.status)
    const pair = slots.body.entries.map(({ idx }) => idx)
    allocated.push(...pair)
    pairs.push(pair)
    const updates = pair.map((idx) => ({ listId, idx, status: 'revoked' }))
    const { status } = await replica.operator.patch('/entries', { updates })
    if (status !== 200) return failures.push(status)
    acknowledged.push(...pair)
    const due = [...acknowledged]
    const revoked = await served(reader, listId)
    if (revoked) missed.push(...due.filter((index) => !revoked.has(index)))
    else failures.push(503)
  }
  const workers = Array.from({ length: 3 * replicas.length }, async (_, worker) => {
    while (isRunning) {
      const before = failures.length
      // Looked up each time, so that a test can put a new process in place of one that it has killed.
      await round(replicas[worker % replicas.length], replicas[(worker + 1) % replicas.length]).catch((error) => {
        if (!(error instanceof TypeError && error.cause)) throw error
        failures.push('no answer')
      })
      if (failures.length > before) await new Promise((resolve) => setTimeout(resolve, 50))
    }
  })

  return {
    failures,
    /** Waits until that many more revocations are acknowledged. */
    progress: (more: number) =>
      expect.poll(() => acknowledged.length, PATIENTLY).toBeGreaterThanOrEqual(acknowledged.length + 2 * more),
    /** Ends the load, and checks what must hold whatever has happened. */
    async finish() {
      isRunning = false
      await Promise.all(workers)
      expect(new Set(allocated).size).toBe(allocated.length)
      expect(missed).toEqual([])
      for (const replica of replicas) {
        const revoked = await served(replica, listId)
        expect(acknowledged.filter((index) => !revoked.has(index))).toEqual([])
        expect(pairs.filter(([first, second]) => revoked.has(first) !== revoked.has(second))).toEqual([])
        expect([...revoked].filter((index) => !allocated.includes(index))).toEqual([])
      }
      // Indexes are random, so two that collide would be luck. Each must also be on record.
      const { body } = await replicas[0].operator.get(`/lists/${listId}`)
      expect(body.allocated).toBeGreaterThanOrEqual(allocated.length)
      expect(body.allocated).toBeLessThanOrEqual(allocated.length + 2 * failures.length)
      return new Set(acknowledged)
    },
  }
}
