// didwebvh-ts brings no signature check of its own. It gets the fastest there is: node:crypto with cached keys.
import { createPublicKey, sign, verify } from 'node:crypto'
import { base58 } from '@scure/base'

// If it is loaded under NODE_ENV=test, it writes every log that it sees into ./test/logs.
const { NODE_ENV = '' } = process.env
process.env.NODE_ENV = 'production'
const { resolveDIDFromLog, ...peer } = await import('didwebvh-ts')
process.env.NODE_ENV = NODE_ENV

const keys = new Map()

export const verifier = {
  async verify(signature, message, publicKey) {
    const x = Buffer.from(publicKey).toString('base64url')
    if (!keys.has(x)) keys.set(x, createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' }))
    return verify(null, message, keys.get(x), signature)
  },
}

/** Always with `witnessProofs`, without which the peer would go to the network for them. */
export function resolveWithPeer(log, witnessProofs = []) {
  const entries = log
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  return resolveDIDFromLog(entries, { verifier, witnessProofs })
}

/** A new log whose one key, as the peer's own examples have it, both updates the DID and is in its document. */
export async function createWithPeer(domain, { multikey, id, privateKey }) {
  const signer = {
    getVerificationMethodId: () => id,
    async sign({ document, proof }) {
      const signature = sign(null, await peer.prepareDataForSigning(document, proof), privateKey)
      return { proofValue: `z${base58.encode(signature)}` }
    },
  }
  const verificationMethods = [{ type: 'Multikey', publicKeyMultibase: multikey, purpose: 'assertionMethod' }]
  const { did, log } = await peer.createDID({ domain, signer, verifier, updateKeys: [multikey], verificationMethods })
  return { did, log: log.map((entry) => JSON.stringify(entry)).join('\n') }
}
