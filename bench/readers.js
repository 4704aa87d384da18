// The anonymous readers of scale.bench.js, in a process of their own. They go round the URLs that they are sent, all
// on loopback, until they are sent anything else, and then tell how many answers they got.
import assert from 'node:assert/strict'

const READERS = 20
let [reading, readers, answers] = [false, [], 0]

process.on('message', async ({ urls }) => {
  reading = urls !== undefined
  if (!reading) return Promise.all(readers).then(() => process.send(answers))
  let next = (answers = 0)
  readers = Array.from({ length: READERS }, async () => {
    while (reading) {
      const response = await fetch(urls[next++ % urls.length])
      assert.equal(response.status, 200)
      await response.arrayBuffer()
      answers++
    }
  })
})
