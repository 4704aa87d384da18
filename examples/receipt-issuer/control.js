import { Refusal } from './refusal.js'

async function liveDocument(agent, did) {
  const { didDocument, didDocumentMetadata, didResolutionMetadata } = await agent.resolveDid({ didUrl: did })
  if (didDocument?.id === did && !didDocumentMetadata.deactivated) return didDocument
  throw new Refusal('controller', `${did} does not resolve (${didResolutionMetadata.error ?? 'no live document'}).`)
}

/** A controller's word is not enough: the subject's own DID document has to name it. */
export async function checkControl(agent, { subject, controller }) {
  if (subject === controller) throw new Refusal('controller', 'A DID cannot be its own controller.')
  const document = await liveDocument(agent, subject)
  if (![document.controller].flat().includes(controller)) {
    throw new Refusal('controller', `The DID document of ${subject} does not name ${controller} as controller.`, 403)
  }
  await liveDocument(agent, controller)
}
