import { DidStatusError, wrapError } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import type { ProofSuite } from '../credential/data-integrity/suite.js'
import { CONTEXT_V2, withContext } from '../credential/data-model.js'
import { explained } from './processing.js'

// No standard context has a token list's entry. VC 2.0 keeps other JWT claims under this namespace, and as JSON.
const TOKEN_STATUS_CONTEXT = { status: { '@id': 'https://www.iana.org/assignments/jwt#status', '@type': '@json' } }

export function hasTokenStatus({ status }: JsonObject): boolean {
  return isObject(status) && 'status_list' in status
}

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
      const defined = hasTokenStatus(document) ? withContext(document, structuredClone(TOKEN_STATUS_CONTEXT)) : document
      try {
        return await suite.sign(defined, options, signing)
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
