import type { ICredentialVerifier, W3CVerifiablePresentation } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../../base/agent.js'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../../base/json.js'
import type { Limits } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { methodsFor, readableKeyOf, type Relationship, RELATIONSHIPS } from '../../keys/verification-method.js'
import { canonicalJson } from '../../proofs/jcs-proof.js'
import { agentResolver, didOf, resolveLive } from '../../proofs/live-document.js'
import { readSecuredDocument } from '../../proofs/secured-document.js'
import { layersOf, requiredPartyIn } from '../../proofs/signed-claims.js'
import { isLogDid } from '../webvh/identifier.js'
import { listDocumentKeys } from './document-keys.js'

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_presentation', detail)

/** Whether the signed part of a credential has one of the DIDs as a subject. */
export function isAbout(credential: unknown, dids: string[], { nesting }: Limits): boolean {
  const { claims } = readSecuredDocument(credential, nesting)
  const subjects = layersOf(claims).flatMap((layer) => asArray(layer.credentialSubject))
  const ids = subjects.filter(isObject).flatMap(({ id }) => id ?? [])
  return (ids.length > 0 ? ids : [claims.sub]).some((id) => dids.includes(id as string))
}

/** The DID, and its twin at the same address if the document vouches for one: they share one `whois.vp`. */
function namesOf(did: string, { id, alsoKnownAs }: DIDDocument): string[] {
  const addressIn = (name: unknown): string => textOf(name).replace(/^did:(web|(webvh|tdw):[^:]+):/, '')
  return [
    did,
    id,
    ...asArray(alsoKnownAs).filter((name) => textOf(name).startsWith('did:') && addressIn(name) === addressIn(id)),
  ]
}

function keysOf(document: DIDDocument): string[] {
  return RELATIONSHIPS.flatMap((name) =>
    listDocumentKeys(document, name).map(({ publicKeyJwk }) => `${name} ${canonicalJson(publicKeyJwk)}`),
  )
}

/** A host can serve any did:web, so the twin of a log speaks for it only with keys that the log lists. */
async function checkTwin(agent: AnyAgent, twin: string, document: DIDDocument): Promise<void> {
  const own = new Set(keysOf(document))
  const twinDocument = await resolveLive(agentResolver(agent), twin)
  const isReadable = (name: Relationship): boolean => methodsFor(twinDocument, name).every(readableKeyOf)
  if (RELATIONSHIPS.every(isReadable) && keysOf(twinDocument).every((key) => own.has(key))) return
  throw refusal(`It is from ${quote(twin)}, which has a key that the DID's own document lacks.`)
}

async function check(
  agent: AnyAgent,
  body: Uint8Array,
  did: string,
  document: DIDDocument,
  limits: Limits,
): Promise<JsonObject | string> {
  const names = namesOf(did, document)
  const secured = readSecuredDocument(decodeText(body), limits.nesting)
  const { claims } = secured
  const proofs = secured.kind === 'embedded' ? asArray(claims.proof).filter(isObject) : []
  // Not every provider ties a proof's key to the holder.
  const signers = [
    requiredPartyIn(claims, 'holder', 'invalid_presentation'),
    ...proofs.map((proof) => proof.verificationMethod),
  ].map((signer) => didOf(textOf(signer)))
  const stranger = signers.find((signer) => !names.includes(signer))
  if (stranger !== undefined) throw refusal(`It is from ${quote(stranger)}; it must be signed by the DID itself.`)
  for (const signer of new Set(signers)) {
    if (isLogDid(did) && signer !== did && signer !== document.id) await checkTwin(agent, signer, document)
  }

  const presentation = secured.kind === 'compact' ? secured.compact : claims
  const verifier = requirePlugin<ICredentialVerifier>(agent, 'verifyPresentation', 'StatusAwareCredentialPlugin')
  const { verified, error } = await verifier.verifyPresentation({
    presentation: presentation as W3CVerifiablePresentation,
  })
  if (!verified) throw refusal(error?.message ?? 'It does not verify.')
  const credentials = layersOf(claims).flatMap((layer) => asArray(layer.verifiableCredential))
  if (credentials.some((credential) => isAbout(credential, names, limits))) return presentation
  throw refusal('It must hold a credential whose subject is the DID.')
}

/** The presentation in a `whois.vp`, if the DID signed it and it says something about the DID. */
export async function verifyWhois(
  agent: AnyAgent,
  body: Uint8Array,
  { did, document }: { did: string; document: DIDDocument },
  limits: Limits,
): Promise<JsonObject | string> {
  try {
    return await check(agent, body, did, document, limits)
  } catch (cause) {
    throw wrapError('invalid_presentation', 'The whois presentation is refused', cause)
  }
}
