// Answers each line of its input with a verdict.
import process from 'node:process'
import { createInterface } from 'node:readline'
import { verdictOf } from './verifier.js'

createInterface({ input: process.stdin }).on('line', async (line) => {
  const { id, call } = JSON.parse(line)
  console.log(JSON.stringify({ id, verdict: await verdictOf(call).catch((error) => error.stack) }))
})
