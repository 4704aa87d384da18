import { bytesToHex } from '@noble/hashes/utils.js'
import type { IKey, IKeyManager } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../base/agent.js'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { curveOf, publicKeyOf } from '../../keys/managed-key.js'
import { isSameKey } from '../../keys/public-key.js'
import { agentResolver, didOf } from '../../proofs/live-document.js'
import { bindKey, holderIn, holderKeysIn } from '../../proofs/sd-jwt/key-binding.js'
import { isSdJwt, type SdJwt, sdJwtOf } from '../../proofs/sd-jwt/read.js'
import { selectDisclosures } from '../../proofs/sd-jwt/select.js'
import { readSecuredDocument } from '../../proofs/secured-document.js'
import { managedSigningKeys } from '../../proofs/signing-key.js'
import { idOf, issuingTime } from '../data-model.js'
import { secondsOf } from './format.js'
import { flatFrame } from './sd-jwt-claims.js'

const invalid = (detail: string): DidStatusError => new DidStatusError('invalid_argument', detail)

function onlyCredentialIn({ verifiableCredential }: JsonObject, nesting: number): SdJwt {
  const credentials = asArray(verifiableCredential)
  const document = credentials.length === 1 ? readSecuredDocument(credentials[0], nesting) : undefined
  if (document?.kind !== 'compact' || !isSdJwt(document)) {
    throw invalid('A dc+sd-jwt presentation takes one SD-JWT as verifiableCredential; for more, use jwt or vc+jwt.')
  }
  const sdJwt = sdJwtOf(document, nesting)
  if (!sdJwt.keyBinding) return sdJwt
  throw invalid('The credential has a Key Binding JWT already; present the SD-JWT as it was issued.')
}

/** The managed key that `cnf` names: `keyRef`, or one of the holder's or the subject's, or one under its usual kid. */
async function holderKeyFor({ claims }: SdJwt, holder: unknown, keyRef: unknown, agent: AnyAgent): Promise<IKey> {
  const bound = await holderKeysIn(claims, agentResolver(agent)).catch((cause) => {
    throw wrapError('invalid_argument', 'No Key Binding JWT can be made', cause)
  })
  const kms = requirePlugin<IKeyManager>(agent, 'keyManagerGet', 'KeyManager')
  const dids = keyRef === undefined ? [idOf(holder), holderIn(claims), idOf(claims.sub)] : []
  const kids = keyRef === undefined ? bound.map(({ bytes }) => bytesToHex(bytes)) : [String(keyRef)]
  const sources = [
    ...dids.flatMap((did) => (did?.startsWith('did:') ? () => managedSigningKeys(agent, didOf(did)) : [])),
    ...kids.map((kid) => async () => [await kms.keyManagerGet({ kid })]),
  ]
  for (const source of sources) {
    const keys = await source().catch((): IKey[] => [])
    const key = keys.find((own) => curveOf(own) && bound.some((each) => isSameKey(each, publicKeyOf(own))))
    if (key) return key
  }
  const fault = keyRef === undefined ? 'No key of the holder is' : `The keyRef ${quote(keyRef)} is not`
  throw invalid(`${fault} the key in the credential's cnf; pass that key's kid in the KMS as keyRef.`)
}

/** Chooses disclosures by `presentationFrame`, and binds them to the holder's key if there is a request to answer. */
export async function presentSdJwt(args: JsonObject, agent: AnyAgent, nesting: number): Promise<string> {
  const presentation = isObject(args.presentation) ? args.presentation : {}
  const sdJwt = onlyCredentialIn(presentation, nesting)
  const frame = flatFrame(args.presentationFrame, sdJwt.claims)
  const presented = frame === undefined ? sdJwt.unbound : selectDisclosures(sdJwt, frame)

  const nonce = args.challenge
  const [aud, another] = args.domain ? [args.domain] : asArray(presentation.verifier)
  if (!nonce && !aud) return presented
  if (typeof nonce !== 'string' || !nonce || typeof aud !== 'string' || another !== undefined) {
    throw invalid('A Key Binding JWT needs a nonce and one audience; pass both challenge and domain, as strings.')
  }
  const key = await holderKeyFor(sdJwt, presentation.holder, args.keyRef, agent)
  return bindKey(agent, key, sdJwt, presented, { iat: secondsOf(issuingTime(args.now), 'now')!, aud, nonce })
}
