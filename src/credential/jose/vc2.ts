import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { asArray, type JsonObject } from '../../base/json.js'
import { onDemand } from '../../base/on-demand.js'
import { Tolerance } from '../../base/tolerance.js'
import { validityIn } from '../../proofs/envelopes/validity.js'
import { typeOf } from '../../proofs/jws.js'
import { isSdJwt } from '../../proofs/sd-jwt/read.js'
import { asVersion2, completed, CONTEXT_V2, idOf, issuingTime } from '../data-model.js'
import { enveloped } from '../enveloped.js'
import { credentialFaults, presentationFaults, refuseFaults } from '../envelope-report.js'
import { type CompactDocument, type JwtCredentialFormat, requestClaims, type UnsignedJwt } from './format.js'

const loadStatusFaults = onDemand('issuing', () => import('../status-faults.js'))

const isPlain = (document: CompactDocument, type: string): boolean =>
  asArray(document.claims.type).includes(type) && !isSdJwt(document)

function checkClaimNames(document: JsonObject, code: ErrorCode): void {
  if ('vc' in document || 'vp' in document)
    throw new DidStatusError(code, 'A VC 2.0 JWT may not have a vc or vp claim.')
}

/** `typ` is optional, but one that says something else means that the JWT was signed as something else. */
function checkHeader({ jwt, claims }: CompactDocument, kind: 'vc' | 'vp', code: ErrorCode): void {
  checkClaimNames(claims, code)
  const type = typeOf(jwt) ?? 'jwt'
  if (![`${kind}+jwt`, `${kind}+ld+jwt`, `${kind}+ld+json+jwt`, 'jwt'].includes(type)) {
    throw new DidStatusError(code, `The JWT has typ ${quote(type)}; it must be ${kind}+jwt.`)
  }
}

function toJwt(
  { proof, ...document }: JsonObject,
  kind: 'vc' | 'vp',
  signer: unknown,
  options: JsonObject,
): UnsignedJwt {
  checkClaimNames(document, 'invalid_argument')
  const { until } = validityIn(document, 'invalid_argument')
  const iat = Math.floor(Date.parse(issuingTime(options.now)) / 1000)
  // `exp` repeats validUntil for verifiers that know only JWTs.
  const expiresIn = typeof options.expiresIn === 'number' ? iat + options.expiresIn : undefined
  const exp = until === undefined ? expiresIn : Math.ceil(until / 1000)
  return { header: { typ: `${kind}+jwt`, cty: kind }, payload: { ...document, iss: idOf(signer), iat, exp } }
}

/** VC 2.0 as `vc+jwt` and `vp+jwt`: the claims are the document. */
export const vc2: JwtCredentialFormat = {
  proofFormat: 'vc+jwt',
  credential: {
    recognises: (document) => isPlain(document, 'VerifiableCredential'),
    check(document, tolerance) {
      checkHeader(document, 'vc', 'invalid_credential')
      refuseFaults(credentialFaults(document.claims, tolerance), 'invalid_credential')
    },
    read: ({ claims }) => ({ ...claims }),
    async write(given, options) {
      const credential = asVersion2(completed(given, 'VerifiableCredential', CONTEXT_V2))
      const [{ statusFaults }, strict] = [await loadStatusFaults(), new Tolerance('strict')]
      refuseFaults([...credentialFaults(credential, strict), ...statusFaults(credential, strict)], 'invalid_argument')
      return toJwt(credential, 'vc', credential.issuer, options)
    },
  },
  presentation: {
    recognises: (document) => isPlain(document, 'VerifiablePresentation'),
    check(document) {
      checkHeader(document, 'vp', 'invalid_presentation')
      refuseFaults(presentationFaults(document.claims), 'invalid_presentation')
    },
    read: ({ claims }) => ({ ...claims }),
    write(given, options) {
      const { verifier, ...presentation } = asVersion2(completed(given, 'VerifiablePresentation', CONTEXT_V2))
      presentation.verifiableCredential &&= asArray(presentation.verifiableCredential).map(enveloped)
      refuseFaults(presentationFaults(presentation), 'invalid_argument')
      const request = requestClaims([...asArray(verifier), ...asArray(presentation.aud)], options)
      return toJwt({ ...presentation, ...request }, 'vp', presentation.holder, options)
    },
  },
}
