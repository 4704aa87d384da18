// didwebvh-ts brings no signature check of its own. It gets the fastest there is: node:crypto with cached keys.
import { createPublicKey, verify } from 'node:crypto'

// If it is loaded under NODE_ENV=test, it writes every log that it sees into ./test/logs.
const { NODE_ENV = '' } = process.env
process.env.NODE_ENV = 'production'
const { resolveDIDFromLog } = await import('didwebvh-ts')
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
