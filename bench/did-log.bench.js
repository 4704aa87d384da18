// A did:webvh log of 1,000 entries, beside didwebvh-ts and beside its bare signature checks.
import assert from 'node:assert/strict'
import { randomBytes, sign, verify } from 'node:crypto'
import { Resolver } from 'did-resolver'
import { Log, newKey, V10 } from '../__tests__/did/webvh/log-builder.js'
import { resolveWithPeer } from '../__tests__/interop/did-webvh-peer.js'
import { getDidWebvhResolver } from '../dist/index.js'
import { race, reportCost, reportSpeed } from './harness.js'

const ENTRIES = 1000

// Each entry is as the provider writes it: one key, its relationships and a service, which changes.
const log = new Log(V10)
const id = `${log.did}#key-1`
function addEntry() {
  const verificationMethod = [{ id, type: 'Multikey', controller: log.did, publicKeyMultibase: signingKey.multikey }]
  const service = [{ id: '#home', type: 'LinkedDomains', serviceEndpoint: `https://example.com/${log.entries.length}` }]
  const document = { verificationMethod, authentication: [id], assertionMethod: [id], service }
  log.add({ parameters: { updateKeys: [log.key.multikey] }, document })
}
const signingKey = newKey()
while (log.entries.length < ENTRIES) addEntry()
const snapshot = () => ({ bytes: Buffer.from(log.text), versionId: log.versionId })
const first = snapshot()
addEntry()
const grown = snapshot()

/** A new resolver, as a function that serves it a log and has it resolved. */
function newResolver() {
  let body
  const resolver = new Resolver(
    getDidWebvhResolver({ cacheSeconds: 0, network: { fetch: async () => new Response(body) } }),
  )
  return async ({ bytes, versionId }) => {
    body = bytes
    assert.equal((await resolver.resolve(log.did)).didDocumentMetadata.versionId, versionId)
  }
}

const signed = Array.from({ length: ENTRIES }, () => randomBytes(64)).map((data) => [
  data,
  sign(null, data, log.key.privateKey),
])

const times = await race({
  ours: { prepare: newResolver, run: (resolve) => resolve(first) },
  again: {
    async prepare() {
      const resolve = newResolver()
      await resolve(first)
      return resolve
    },
    run: (resolve) => resolve(grown),
  },
  peer: {
    run: async () => assert.equal((await resolveWithPeer(first.bytes.toString())).meta.versionId, first.versionId),
  },
  signatures: {
    run: () => signed.forEach(([data, signature]) => assert.ok(verify(null, data, log.key.publicKey, signature))),
  },
})

const work = 'Resolve a did:webvh log of 1,000 entries'
reportSpeed({ work, ours: times.ours, beside: 'didwebvh-ts', theirs: times.peer }, 2)
reportCost({ work, ours: times.ours, beside: '1,000 bare Ed25519 checks', theirs: times.signatures })
reportCost(
  { work: 'Resolve it again after one new entry', ours: times.again, beside: 'the first time', theirs: times.ours },
  0.1,
)
