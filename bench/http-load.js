// The client of store.bench.js, in a process of its own. For each URL that it is sent, it makes a fixed number of
// requests on loopback and answers when they are done.
import assert from 'node:assert/strict'
import { Pool } from 'undici'

const CONNECTIONS = 16

process.on('message', async ({ origin, path, count }) => {
  const pool = new Pool(origin, { connections: CONNECTIONS })
  let left = count
  async function work() {
    while (left-- > 0) {
      const { statusCode, body } = await pool.request({ path, method: 'GET' })
      assert.equal(statusCode, 200)
      await body.dump()
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, work))
  await pool.close()
  process.send('done')
})
