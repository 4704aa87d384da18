import { DidStatusError } from '../base/errors.js'
import { type JsonObject, textOf } from '../base/json.js'
import { isBaseProof } from '../credential/data-integrity/suite.js'
import { FORMATS } from '../status/formats/registry.js'
import { checkedPointers } from './pointers.js'
import type { Processing } from './processing.js'
import { partsOf } from './selective-proof-value.js'

// A BBS proof is three points and four scalars, and one more scalar for each statement that it withholds.
const LEAST_PROOF_BYTES = 3 * 48 + 4 * 32
const SCALAR_BYTES = 32
// Every statement that BBS signs, withheld or not, costs milliseconds of arithmetic on the curve.
const VALUES_PER_STATEMENT = 40

const isIndex = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0

function areAscendingBelow(indexes: unknown[], end: number): boolean {
  return indexes.every(
    (index, at) => isIndex(index) && index < end && (at === 0 || index > (indexes[at - 1] as number)),
  )
}

function checkSize(statements: number, maxValues: number): void {
  const most = Math.floor(maxValues / VALUES_PER_STATEMENT)
  if (statements <= most) return
  const detail = `The bbs-2023 proof is of ${statements} statements, and the limit is ${most}; raise maxValues.`
  throw new DidStatusError('limit_exceeded', detail)
}

/** A list's base proof is public, so anyone could derive a list without its id, its end or its size of entry. */
function checkWholeIfList(document: JsonObject, withheld: number): void {
  if (withheld === 0 || !FORMATS.some((format) => format.isList(document))) return
  const detail = `The status list withholds ${withheld} of its signed statements; publish it as it was issued.`
  throw new DidStatusError('invalid_signature', detail)
}

/** The checks on a bbs-2023 `proofValue` that the suite leaves out. `statements` is how many the document has. */
export function checkBbsProofValue({ document, proof, maxValues }: Processing, statements: number): void {
  // The tags that follow those of the plain base and derived proofs.
  if (/^u2V0[E-J]/.test(textOf(proof.proofValue))) {
    const detail = 'The bbs-2023 proof has anonymous holder binding or a pseudonym; ask for one with neither.'
    throw new DidStatusError('not_supported', detail)
  }
  const [bbsProof, labels, mandatory, selective, last] = partsOf(proof, maxValues)
  if (isBaseProof(proof)) {
    checkedPointers(last, "The proof's mandatoryPointers", document, 'invalid_signature')
    return checkSize(statements, maxValues)
  }
  const withheld = bbsProof instanceof Uint8Array ? (bbsProof.length - LEAST_PROOF_BYTES) / SCALAR_BYTES : undefined
  if (!isIndex(withheld) || !(labels instanceof Map) || !Array.isArray(mandatory) || !Array.isArray(selective)) {
    throw new DidStatusError('invalid_signature', 'proofValue is not a bbs-2023 proof of this document.')
  }
  checkSize(selective.length + withheld, maxValues)
  // The suite writes a label into the statements unescaped, and overlooks a statement whose index is odd or reused.
  const isSound =
    [...labels].flat().every(isIndex) &&
    new Set(labels.values()).size === labels.size &&
    mandatory.length + selective.length === statements &&
    areAscendingBelow(mandatory, statements) &&
    areAscendingBelow(selective, selective.length + withheld)
  if (!isSound) {
    const rule = 'give each node a label of its own, and each statement an index of its own, in order'
    throw new DidStatusError('invalid_signature', `A derived proof must ${rule}.`)
  }
  checkWholeIfList(document, withheld)
}
