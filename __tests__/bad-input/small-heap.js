// Run by limits.test.ts under a 256 MiB heap. It meets one kind of hostile input, served by the test on loopback or
// made on the spot, and prints what came of it and what memory it took.
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../dist/index.js'
import dns from 'node:dns'
import { syncBuiltinESMExports } from 'node:module'
import { text } from 'node:stream/consumers'

// Every name under .test stands for loopback, so that one server can be thousands of hosts.
const { lookup } = dns
dns.lookup = (name, ...rest) => lookup(name.endsWith('.test') ? '127.0.0.1' : name, ...rest)
syncBuiltinESMExports()

const { options, calls, repeat } = JSON.parse(await text(process.stdin))
const shared = { ...options, network: { allowPrivate: true, ...options.network }, dht: { gateways: [] } }
const agent = createAgent({
  plugins: [
    new DIDResolverPlugin(getResolvers(shared)),
    new StatusVerifier(shared),
    new StatusAwareCredentialPlugin([new JoseCredentialProvider(shared)], shared),
  ],
})

async function outcomeOf([method, args]) {
  const result = await agent.execute(method, args).catch((error) => ({ error }))
  const refused = result.results?.find(({ error }) => error) ?? result
  return refused.error?.message ?? result.didResolutionMetadata?.message ?? 'accepted'
}

function heldBytes() {
  globalThis.gc()
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const outcomes = new Set()
const before = heldBytes()
const held = []
for (let round = 0; round < repeat; round++) {
  const numbered = JSON.parse(JSON.stringify(calls).replaceAll('{n}', round))
  for (const outcome of await Promise.all(numbered.map(outcomeOf))) outcomes.add(outcome)
  if ((round + 1) % (repeat / 2) === 0) held.push(heldBytes() - before)
}
console.log(JSON.stringify({ outcomes: [...outcomes], held, peakBytes: process.resourceUsage().maxRSS * 1024 }))
