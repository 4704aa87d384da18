// An SD-JWT VC against a token list of 2^20 entries, 1% revoked, that both sides fetch over loopback each time.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { peerParty, peerVerifier } from '../__tests__/interop/sd-jwt-peer.js'
import {
  getDidJwkResolver,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusVerifier,
} from '../dist/index.js'
import { race, reportSpeed } from './harness.js'

const ENTRIES = 2 ** 20
const [OURS, THEIRS] = [50, 2]
const [REVOKED, VALID] = [0, 1]

let list
let requests = 0
const server = createServer((_request, response) => {
  requests++
  response.writeHead(200, { 'content-type': 'application/statuslist+jwt' }).end(list)
})
await once(server.listen(0, '127.0.0.1'), 'listening')
const uri = `http://127.0.0.1:${server.address().port}/list`

const issuer = peerParty()
const values = Array.from({ length: ENTRIES }, () => Number(Math.random() < 0.01))
list = issuer.statusList(uri, values.with(REVOKED, 1).with(VALID, 0), 1)
const issue = (idx) =>
  issuer.sdJwt.issue(
    {
      iss: issuer.did,
      vct: 'Pilot',
      name: 'Ada',
      born: '1990-01-31',
      rank: 'captain',
      status: { status_list: { idx, uri } },
    },
    { _sd: ['name', 'born', 'rank'] },
  )
const [credential, revoked] = [await issue(VALID), await issue(REVOKED)]

// A new agent for each credential, so that it has no list and no DID document. Both sides keep their connection.
const newAgent = () =>
  createAgent({
    plugins: [
      new DIDResolverPlugin(getDidJwkResolver()),
      new StatusVerifier({ network: { allowPrivate: true } }),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
    ],
  })
const peer = peerVerifier(issuer.jwk)
assert.equal((await newAgent().verifyCredential({ credential: revoked })).error.errorCode, 'revoked')
await assert.rejects(peer.verify(revoked), { code: 'STATUS_INVALID' })

const { ours, theirs } = await race({
  ours: {
    operations: OURS,
    prepare: () => Array.from({ length: OURS }, newAgent),
    async run(agents) {
      const before = requests
      for (const agent of agents) assert.ok((await agent.verifyCredential({ credential })).verified)
      assert.equal(requests - before, OURS)
    },
  },
  theirs: {
    operations: THEIRS,
    async run() {
      for (let count = 0; count < THEIRS; count++) assert.equal((await peer.verify(credential)).payload.name, 'Ada')
    },
  },
})
server.closeAllConnections()
server.close()
reportSpeed(
  { work: 'Verify an SD-JWT VC against 2^20 entries, nothing cached', beside: '@sd-jwt/sd-jwt-vc', ours, theirs },
  50,
)
