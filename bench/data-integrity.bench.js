// An eddsa-jcs-2022 list of 2^20 entries with 1% set, beside Digital Bazaar's checkStatus. Each check starts from the
// bytes of the list: it parses them, resolves the did:key, verifies the proof, inflates the list and reads one bit.
// The peer's did:key documents are written out by its loader, where ours come from a resolver.
import assert from 'node:assert/strict'
import { randomInt } from 'node:crypto'
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { LISTS, peerSigner, verifying } from '../__tests__/interop/digitalbazaar-peer.js'
import {
  DataIntegrityCredentialProvider,
  getResolvers,
  StatusAwareCredentialPlugin,
  StatusVerifier,
} from '../dist/index.js'
import { race, reportSpeed } from './harness.js'

const SUITE = 'eddsa-jcs-2022'
const [LENGTH, REVOKED, CHECKS] = [2 ** 20, 42, 100]
const { checkStatus, createCredential, createList } = LISTS.BitstringStatusList

const list = await createList({ length: LENGTH })
for (let set = 0; set < LENGTH / 100; set++) list.setStatus(randomInt(LENGTH), true)
list.setStatus(REVOKED, true)
const claims = await createCredential({ id: 'https://issuer.example/status', list, statusPurpose: 'revocation' })

const bodies = new Map()
const fetch = async (url) => new Response(bodies.get(url))
let lists = 0

/** Every check has a list and an issuer of its own, so that not even a parsed key is cached. */
async function newCredentials() {
  const credentials = []
  bodies.clear()
  while (credentials.length < CHECKS) {
    const { did, issue } = await peerSigner(SUITE)
    const id = `${claims.id}/${lists++}`
    bodies.set(id, Buffer.from(JSON.stringify(await issue({ ...claims, id }))))
    const entry = { type: 'BitstringStatusListEntry', statusPurpose: 'revocation', statusListIndex: String(REVOKED) }
    credentials.push({ issuer: did, credentialStatus: { ...entry, statusListCredential: id } })
  }
  return credentials
}

const agent = createAgent({
  plugins: [
    new DIDResolverPlugin(getResolvers()),
    new StatusVerifier({ network: { fetch } }),
    new StatusAwareCredentialPlugin([new DataIntegrityCredentialProvider()]),
  ],
})
const peer = verifying(SUITE, async (url) => (await fetch(url)).json())

const contender = (isRevoked) => ({
  operations: CHECKS,
  prepare: newCredentials,
  async run(credentials) {
    for (const credential of credentials) assert(await isRevoked(credential))
  },
})
const times = await race({
  ours: contender(
    async ({ issuer, credentialStatus: reference }) =>
      (await agent.checkStatusReference({ reference, issuer })).revoked,
  ),
  theirs: contender(async (credential) => (await checkStatus({ credential, ...peer })).results[0].status),
})

const work = 'Check an `eddsa-jcs-2022` list of 2^20 entries, nothing cached'
reportSpeed({ work, beside: "Digital Bazaar's `checkStatus`", ...times }, 2)
