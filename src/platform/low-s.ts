const SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n

/** An ECDSA signature holds with `s` exactly if it holds with `-s`. ES256K allows both, and Deno takes only the lower. */
export function withLowS(signature: Uint8Array): Uint8Array {
  if (signature.length !== 64) return signature
  const s = BigInt(`0x${Buffer.from(signature).toString('hex', 32)}`)
  if (s <= SECP256K1_ORDER / 2n || s >= SECP256K1_ORDER) return signature
  const low = Buffer.from((SECP256K1_ORDER - s).toString(16).padStart(64, '0'), 'hex')
  return Buffer.concat([signature.subarray(0, 32), low])
}
