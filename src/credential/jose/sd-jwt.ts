import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { onDemand } from '../../base/on-demand.js'
import { isoTime, parseNumericDate } from '../../base/time.js'
import type { Tolerance } from '../../base/tolerance.js'
import { onlyParty } from '../../proofs/envelopes/envelope.js'
import { SdJwtEnvelope } from '../../proofs/envelopes/sd-jwt.js'
import { validityIn } from '../../proofs/envelopes/validity.js'
import { typeOf } from '../../proofs/jws.js'
import { conceal } from '../../proofs/sd-jwt/conceal.js'
import { holderIn } from '../../proofs/sd-jwt/key-binding.js'
import { isSdJwt, sdJwtOf } from '../../proofs/sd-jwt/read.js'
import { CONTEXT_V1 } from '../data-model.js'
import { credentialFaults, refuseFaults } from '../envelope-report.js'
import type { CompactDocument, JwtCredentialFormat } from './format.js'
import { claimsToIssue, credentialFromSdJwt, flatFrame } from './sd-jwt-claims.js'

const TYPE = 'dc+sd-jwt'
/** What SD-JWT VC was called at first, and what the W3C calls a VC 2.0 credential with disclosures. */
const OTHER_TYPE = 'vc+sd-jwt'

const loadPresenting = onDemand('presenting an SD-JWT', () => import('./sd-jwt-presentation.js'))

const isName = (value: unknown): boolean => typeof value === 'string' && value !== ''

const isW3c = (document: CompactDocument): boolean => document instanceof SdJwtEnvelope && document.isW3c

/** With the issuer that only its `kid` names as `iss`. */
function signedClaimsOf(document: CompactDocument): JsonObject {
  const { claims, jwt } = document
  if (claims.iss !== undefined || jwt.header.x5c !== undefined || !(document instanceof SdJwtEnvelope)) return claims
  return { ...claims, iss: document.didInKid }
}

function checkClaims(claims: JsonObject, code: ErrorCode): void {
  const { vct, aka_vcts: others } = claims
  const refuse = (name: string, rule: string): never => {
    throw new DidStatusError(code, `${name} is ${quote(claims[name])}; it must be ${rule}.`)
  }
  if (!isName(vct)) refuse('vct', 'the type of the credential, such as https://issuer.example/pilot')
  if (
    others !== undefined &&
    !(Array.isArray(others) && others.length > 0 && others.every(isName) && !others.includes(vct))
  ) {
    refuse('aka_vcts', 'a list of one or more types other than vct')
  }
  for (const name of ['iss', 'sub', 'vct#integrity']) {
    if (claims[name] !== undefined && !isName(claims[name])) refuse(name, 'a string')
  }
  for (const name of ['cnf', 'status']) {
    if (claims[name] !== undefined && !isObject(claims[name])) refuse(name, 'an object')
  }
  validityIn({ iat: claims.iat, nbf: claims.nbf, exp: claims.exp }, code)
}

function check(document: CompactDocument, tolerance: Tolerance): void {
  const type = typeOf(document.jwt)
  if (type !== TYPE && type !== OTHER_TYPE) {
    throw new DidStatusError('invalid_credential', `The SD-JWT has typ ${quote(type)}; it must be ${TYPE}.`)
  }
  if (document instanceof SdJwtEnvelope) document.admitDepartures(tolerance)
  const { claims } = sdJwtOf(document)
  if (!isW3c(document)) return checkClaims(claims, 'invalid_credential')
  // A disclosure may not name another issuer than the one who signed.
  onlyParty([document.requiredParty('issuer'), claims.issuer], 'issuer', 'invalid_credential')
  refuseFaults(credentialFaults(claims, tolerance), 'invalid_credential')
}

/** SD-JWT VC. A presentation is the credential itself, with fewer disclosures and perhaps a Key Binding JWT. */
export const sdJwt: JwtCredentialFormat = {
  proofFormat: TYPE,
  credential: {
    recognises: isSdJwt,
    check,
    read(document) {
      const { claims } = sdJwtOf(document)
      return isW3c(document) ? { ...claims } : credentialFromSdJwt(claims, signedClaimsOf(document))
    },
    write(credential, options) {
      const claims = claimsToIssue(credential, options)
      checkClaims(claims, 'invalid_argument')
      const { payload, disclosures } = conceal(claims, flatFrame(options.disclosureFrame, claims))
      return { header: { typ: TYPE }, payload, suffix: ['', ...disclosures, ''].join('~') }
    },
  },
  presentation: {
    recognises: isSdJwt,
    check,
    read(document) {
      const { claims, unbound, keyBinding } = sdJwtOf(document)
      const presentation = {
        '@context': [CONTEXT_V1],
        type: ['VerifiablePresentation'],
        verifiableCredential: [unbound],
      }
      if (!keyBinding) return presentation
      const { aud, nonce, iat } = keyBinding.payload
      const issuanceDate = isoTime(parseNumericDate(iat, 'iat', 'invalid_jwt'))
      return { ...presentation, holder: holderIn(claims), verifier: [aud], nonce, issuanceDate }
    },
    derive: async (...request) => (await loadPresenting()).presentSdJwt(...request),
  },
}
