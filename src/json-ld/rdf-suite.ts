import { DidStatusError, wrapError } from '../base/errors.js'
import { asArray } from '../base/json.js'
import type { ProofSuite } from '../credential/data-integrity/suite.js'
import { CONTEXT_V2, withTokenStatusContext } from '../credential/data-model.js'
import { explained } from './processing.js'

/** What a verifier would refuse as a bad signature is, to its maker, a bad argument. */
export function asArgumentError(cause: unknown, doing: string): Error {
  const error = explained(cause)
  return error.code === 'invalid_signature' ? wrapError('invalid_argument', doing, error) : error
}

/** Adds to a suite what all the RDF suites share. */
export function rdfSuite(suite: ProofSuite): ProofSuite {
  return {
    ...suite,
    async sign(document, options, signing) {
      if (asArray(document.verifiableCredential).some((credential) => typeof credential === 'string')) {
        const detail = `${suite.name} cannot cover a JWT in a VC 1.1 presentation; use the context ${CONTEXT_V2}.`
        throw new DidStatusError('invalid_argument', detail)
      }
      try {
        return await suite.sign(withTokenStatusContext(document), options, signing)
      } catch (cause) {
        throw asArgumentError(cause, `The document cannot be signed as ${suite.name}`)
      }
    },
    async signedPart(document, proof, call) {
      try {
        return await suite.signedPart(document, proof, call)
      } catch (cause) {
        throw explained(cause)
      }
    },
  }
}
