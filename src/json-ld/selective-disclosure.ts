import { DidStatusError } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import type { Tolerance } from '../base/tolerance.js'
import { peer } from './peers.js'
import type { Processing } from './processing.js'

// What ecdsa-sd-2023 and bbs-2023 have in common.

const STATUS_STATEMENT = ' <https://www.w3.org/2018/credentials#credentialStatus> '

/** The suites take JSON and have no limits, so a document goes through our own checks first. Gives its size in RDF. */
export async function countSelectableStatements(processing: Processing): Promise<number> {
  const [options, expanded] = await processing.expand()
  // The suites take any `_:` for the start of a node's label, and leave the text after it unsigned.
  if (/(?<!"@id":")_:/.test(JSON.stringify(expanded))) {
    const detail = `${processing.proof.cryptosuite} cannot protect a value with "_:" in it; change the value.`
    throw new DidStatusError('invalid_signature', detail)
  }
  const module = await peer('@digitalbazaar/ecdsa-rdfc-2019-cryptosuite')
  await processing.canonicalise(options, module, 'sha256')
  return (await processing.canonicalise(expanded, module, 'sha256')).split('\n').length - 1
}

/** Gives the mandatory and the selected parts of a document that has a base proof, with a proof of just those. */
export async function derive(
  { document, proof, documentLoader }: Processing,
  selectivePointers: string[],
): Promise<JsonObject> {
  const { DataIntegrityProof } = await peer('@digitalbazaar/data-integrity')
  const module = await peer(
    proof.cryptosuite === 'bbs-2023'
      ? '@digitalbazaar/bbs-2023-cryptosuite'
      : '@digitalbazaar/ecdsa-sd-2023-cryptosuite',
  )
  const cryptosuite = module.createDiscloseCryptosuite({ selectivePointers })
  const purpose = { term: proof.proofPurpose }
  return new DataIntegrityProof({ cryptosuite }).derive({ document, purpose, proofSet: [proof], documentLoader })
}

export function warnOfOptionalStatus(nonMandatory: string[], tolerance: Tolerance): void {
  if (!nonMandatory.some((statement) => statement.includes(STATUS_STATEMENT))) return
  tolerance.warn('The issuer did not make credentialStatus mandatory, so a holder can withhold it.')
}
