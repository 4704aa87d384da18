import { DidStatusError } from '../base/errors.js'
import { fromMultibase } from './multikey.js'

const G2_BYTES = 96

/**
 * The compressed point in a Multikey of BLS12-381 G2, or `undefined` for any other value. Only bbs-2023 uses such a
 * key, so it is no `PublicKey`, and the curve is left to that suite.
 */
export function blsKeyIn(multikey: unknown): Uint8Array | undefined {
  const bytes = fromMultibase(multikey)
  if (bytes?.[0] !== 0xeb || bytes[1] !== 0x01) return undefined
  if (bytes.length - 2 === G2_BYTES) return bytes.subarray(2)
  const detail = `A BLS12-381 G2 Multikey holds ${G2_BYTES} bytes, and this one holds ${bytes.length - 2}.`
  throw new DidStatusError('invalid_key', detail)
}
