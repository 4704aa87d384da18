import { DEFAULT_LIMITS } from '../base/options.js'
import { SdJwtEnvelope } from '../proofs/envelopes/sd-jwt.js'
import { readSecuredDocument } from '../proofs/secured-document.js'
import { CONTEXT_V2 } from './data-model.js'

/** A credential as a VC 2.0 presentation holds it: a JWT goes into an envelope, and anything else stays as it is. */
export function enveloped(credential: unknown): unknown {
  const document = readSecuredDocument(credential, DEFAULT_LIMITS.nesting)
  if (document.kind === 'embedded') return document.secured
  const mediaType = document instanceof SdJwtEnvelope ? (document.isW3c ? 'vc+sd-jwt' : 'dc+sd-jwt') : 'vc+jwt'
  return {
    '@context': CONTEXT_V2,
    id: `data:application/${mediaType},${document.compact}`,
    type: 'EnvelopedVerifiableCredential',
  }
}
