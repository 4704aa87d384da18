import { bytesToHex } from '@noble/hashes/utils.js'
import { decode } from 'cborg'
import { platform } from '#platform'
import { DidStatusError } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import { isBaseProof } from '../credential/data-integrity/suite.js'
import { checkedPointers } from './pointers.js'

// A statement takes a signature, a label and an index, in base64. The allowance is for the keys and the pointers.
const CHARACTERS_PER_STATEMENT = 160
const ALLOWANCE = 32 * 1024
const TAG_BYTES = 3

/** The five parts of a base or derived proof, if it is no longer than one of so many statements can be. */
export function partsOf({ cryptosuite, proofValue }: JsonObject, statements: number): unknown[] {
  const fits = typeof proofValue === 'string' && proofValue.length <= ALLOWANCE + CHARACTERS_PER_STATEMENT * statements
  const bytes = fits && proofValue[0] === 'u' ? platform.fromBase64url(proofValue.slice(1)) : undefined
  try {
    const parts: unknown = bytes && decode(bytes.subarray(TAG_BYTES), { useMaps: true })
    if (Array.isArray(parts) && parts.length === 5) return parts
  } catch {
    // Reported below.
  }
  const name = cryptosuite === 'bbs-2023' ? 'a bbs-2023' : 'an ecdsa-sd-2023'
  throw new DidStatusError('invalid_signature', `proofValue is not ${name} proof of this document.`)
}

/** The checks on an ecdsa-sd-2023 `proofValue` that the suite leaves out. */
export function checkSelectiveProofValue(proof: JsonObject, document: JsonObject, statements: number): void {
  const [, , , labels, last] = partsOf(proof, statements)
  if (isBaseProof(proof))
    return void checkedPointers(last, "The proof's mandatoryPointers", document, 'invalid_signature')
  // Two nodes under one label would let a holder spread the statements of one node, and so move some out of sight.
  const names = labels instanceof Map ? [...labels.values()] : [undefined]
  const areDistinct =
    names.every((name) => name instanceof Uint8Array) && new Set(names.map(bytesToHex)).size === names.length
  if (areDistinct && Array.isArray(last) && last.length <= statements) return
  const rule = 'give each node a label of its own, and each statement at most one index'
  throw new DidStatusError('invalid_signature', `A derived proof must ${rule}.`)
}
