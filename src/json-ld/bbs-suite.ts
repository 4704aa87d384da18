import type { VerificationMethod } from 'did-resolver'
import { DidStatusError, quote } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import type { Tolerance } from '../base/tolerance.js'
import { DATA_INTEGRITY_PROOF, isBaseProof, type VerifyingSuite } from '../credential/data-integrity/suite.js'
import { blsKeyIn } from '../keys/bls-key.js'
import { readableKeyOf } from '../keys/verification-method.js'
import { checkBbsProofValue } from './bbs-proof-value.js'
import { peer } from './peers.js'
import { EVERYTHING } from './pointers.js'
import { explained, Processing, type ProcessingSettings } from './processing.js'
import { countSelectableStatements, derive, warnOfOptionalStatus } from './selective-disclosure.js'

export async function checkBbsSelectable(processing: Processing): Promise<void> {
  checkBbsProofValue(processing, await countSelectableStatements(processing))
}

/** The suite would report a bad key as it does a bad proof. */
async function checkKey(method: VerificationMethod): Promise<void> {
  const bytes = blsKeyIn(method.publicKeyMultibase)
  const name = `The key ${quote(method.id)}`
  if (!bytes) {
    const rule = 'bbs-2023 needs a BLS12-381 G2 key in publicKeyMultibase'
    const other = readableKeyOf(method)
    if (other) throw new DidStatusError('invalid_signature', `${name} is ${other.type}; ${rule}.`)
    throw new DidStatusError('invalid_key', `${name} cannot be read; ${rule}.`)
  }
  const { bls12_381 } = await import('@noble/curves/bls12-381.js')
  let isIdentity: boolean
  try {
    isIdentity = bls12_381.G2.Point.fromBytes(bytes).is0()
  } catch (cause) {
    throw new DidStatusError('invalid_key', `${name} is not a point of BLS12-381 G2.`, { cause })
  }
  if (isIdentity) throw new DidStatusError('invalid_key', `${name} is a weak point that anyone could sign for.`)
}

async function isSignedBy(method: VerificationMethod, processing: Processing, tolerance: Tolerance): Promise<boolean> {
  const cryptosuite = (await peer('@digitalbazaar/bbs-2023-cryptosuite')).createVerifyCryptosuite()
  // Loaded here, so that a broken installation is not taken for a bad proof below.
  await peer('@digitalbazaar/data-integrity')
  await checkKey(method)
  const verificationMethod = { type: 'Multikey', publicKeyMultibase: method.publicKeyMultibase }
  const verifier = await cryptosuite.createVerifier({ verificationMethod })
  const { document, proof: given, documentLoader } = processing
  try {
    // Only a derived proof can be verified, but holders check what they were issued, and TrustVC publishes lists so.
    const proof = isBaseProof(given) ? ((await derive(processing, EVERYTHING)).proof as JsonObject) : given
    const data = await cryptosuite.createVerifyData({ cryptosuite, document, proof, documentLoader })
    if (!(await verifier.verify({ data }))) return false
    warnOfOptionalStatus(data.nonMandatory, tolerance)
    return true
  } catch (cause) {
    // The document and the key have been read by now, so what is left to fail is the proof's own points and numbers.
    const error = explained(cause)
    if (error.code === 'invalid_signature') return false
    throw error
  }
}

/** It has no `sign`, because Veramo's KMS cannot make a BBS signature. */
export function bbsSuite(settings: ProcessingSettings): VerifyingSuite {
  return {
    name: 'bbs-2023',
    type: DATA_INTEGRITY_PROOF,
    async signedPart(document, proof, call) {
      const processing = new Processing(document, proof, settings, call)
      await checkBbsSelectable(processing).catch((cause) => {
        throw explained(cause)
      })
      // A presentation may hold many of these slow proofs, and none is begun once the call's time is up.
      return { isSignedBy: (method) => call.budget.inTime(() => isSignedBy(method, processing, call.tolerance)) }
    },
  }
}
