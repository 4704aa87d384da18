import { concatBytes } from '@noble/hashes/utils.js'
import { platform } from '#platform'
import { DATA_INTEGRITY_PROOF, type ProofSuite, signatureIn } from '../credential/data-integrity/suite.js'
import { signWithKms } from '../keys/managed-key.js'
import { toMultibase } from '../keys/multikey.js'
import type { HashAlgorithm } from '../platform/types.js'
import { peer } from './peers.js'
import { Processing, type ProcessingSettings } from './processing.js'
import { rdfSuite } from './rdf-suite.js'

type Identity = Omit<ProofSuite, 'sign' | 'signedPart'>

const IDENTITIES: Identity[] = [
  { name: 'eddsa-rdfc-2022', type: DATA_INTEGRITY_PROOF, curve: 'Ed25519' },
  { name: 'ecdsa-rdfc-2019', type: DATA_INTEGRITY_PROOF, curve: 'P-256' },
  // The forerunner of eddsa-rdfc-2022 signs in the same way, and differs only in how the proof names it.
  {
    name: 'Ed25519Signature2020',
    type: 'Ed25519Signature2020',
    curve: 'Ed25519',
    context: 'https://w3id.org/security/suites/ed25519-2020/v1',
  },
]

async function hashesOf(processing: Processing, { curve }: Identity, hash: HashAlgorithm): Promise<Uint8Array> {
  const module = await peer(
    curve === 'Ed25519' ? '@digitalbazaar/eddsa-rdfc-2022-cryptosuite' : '@digitalbazaar/ecdsa-rdfc-2019-cryptosuite',
  )
  const parts = await processing.expand()
  const statements = await Promise.all(parts.map((part) => processing.canonicalise(part, module, hash)))
  return concatBytes(...statements.map((text) => platform.hash(hash, text)))
}

/** The suites that sign all the canonical statements of a document at once. */
export function rdfcSuites(settings: ProcessingSettings): ProofSuite[] {
  return IDENTITIES.map((identity) =>
    rdfSuite({
      ...identity,
      async sign(document, options, { agent, key, args }) {
        const data = await hashesOf(new Processing(document, options, settings, { args }), identity, 'sha256')
        return { ...document, proof: { ...options, proofValue: toMultibase(await signWithKms(agent, key, data)) } }
      },
      async signedPart(document, proof, call) {
        const { signature, algorithm, hash } = signatureIn(proof, identity.curve)
        const data = await hashesOf(new Processing(document, proof, settings, call), identity, hash)
        return { algorithm, signature, data }
      },
    }),
  )
}
