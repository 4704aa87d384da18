import type { DIDDocument } from 'did-resolver'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { asArray, type JsonObject, textOf } from '../../base/json.js'
import type { Limits } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { methodsFor, readableKeyOf, type Relationship, RELATIONSHIPS } from '../../keys/verification-method.js'
import { canonicalJson } from '../../proofs/jcs-proof.js'
import type { VerificationContext } from '../../proofs/context.js'
import { keyNamedBy } from '../../proofs/foreign/named-key.js'
import { didOf, type ResolveDid, resolveLive } from '../../proofs/live-document.js'
import { readSecuredDocument } from '../../proofs/secured-document.js'
import { proveThroughAgent } from '../../proofs/through-agent.js'
import { VerifiedDocument } from '../../proofs/verified-document.js'
import { isLogDid } from '../webvh/identifier.js'
import { listDocumentKeys } from './document-keys.js'

const refusal = (detail: string): DidStatusError => new DidStatusError('invalid_presentation', detail)

/** Whether the signed part of a credential has one of the DIDs as a subject. */
export function isAbout(credential: unknown, dids: string[], { nesting }: Limits): boolean {
  return readSecuredDocument(credential, nesting)
    .subjects()
    .some((id) => dids.includes(id as string))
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
async function checkTwin(resolve: ResolveDid, twin: string, document: DIDDocument): Promise<void> {
  const own = new Set(keysOf(document))
  const twinDocument = await resolveLive(resolve, twin)
  const isReadable = (name: Relationship): boolean => methodsFor(twinDocument, name).every(readableKeyOf)
  if (RELATIONSHIPS.every(isReadable) && keysOf(twinDocument).every((key) => own.has(key))) return
  throw refusal(`It is from ${quote(twin)}, which has a key that the DID's own document lacks.`)
}

async function check(
  context: VerificationContext,
  body: Uint8Array,
  did: string,
  document: DIDDocument,
  limits: Limits,
): Promise<JsonObject | string> {
  const names = namesOf(did, document)
  const envelope = readSecuredDocument(decodeText(body), limits.nesting)
  // Anyone can add a proof of their own to a set.
  const keys = envelope.kind === 'embedded' ? envelope.proofs.map(keyNamedBy) : []
  const signers = [envelope.requiredParty('holder'), ...keys].map((signer) => didOf(textOf(signer)))
  const stranger = signers.find((signer) => !names.includes(signer))
  if (stranger !== undefined) throw refusal(`It is from ${quote(stranger)}; it must be signed by the DID itself.`)
  for (const signer of new Set(signers)) {
    if (isLogDid(did) && signer !== did && signer !== document.id) await checkTwin(context.resolve, signer, document)
  }

  const { credentials } = await VerifiedDocument.verify(envelope, () => proveThroughAgent(envelope, 'holder', context))
  if (credentials.some((credential) => isAbout(credential, names, limits))) return envelope.secured
  throw refusal('It must hold a credential whose subject is the DID.')
}

/** The presentation in a `whois.vp`, if the DID signed it and it says something about the DID. */
export async function verifyWhois(
  context: VerificationContext,
  body: Uint8Array,
  { did, document }: { did: string; document: DIDDocument },
  limits: Limits,
): Promise<JsonObject | string> {
  try {
    return await check(context, body, did, document, limits)
  } catch (cause) {
    throw wrapError('invalid_presentation', 'The whois presentation is refused', cause)
  }
}
