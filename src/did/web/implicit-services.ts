import type { DIDDocument, Service } from 'did-resolver'
import { textOf } from '../../base/json.js'
import { absoluteId } from '../../keys/verification-method.js'
import type { WebLocation } from './location.js'

export function whoisUrlOf({ origin, path }: WebLocation): string {
  return `${origin}${path}/whois.vp`
}

/** Adds `#files` and `#whois`, which a web-based DID has whether or not its document says so. */
export function withImplicitServices(document: DIDDocument, location: WebLocation): DIDDocument {
  const { id, service = [] } = document
  const implicit: Service[] = [
    { id: `${id}#files`, type: 'relativeRef', serviceEndpoint: `${location.origin}${location.path}/` },
    {
      '@context': 'https://identity.foundation/linked-vp/contexts/v1',
      id: `${id}#whois`,
      type: 'LinkedVerifiablePresentation',
      serviceEndpoint: whoisUrlOf(location),
    },
  ]
  const explicit = new Set(service.map((item) => absoluteId(textOf(item.id), id)))
  return { ...document, service: [...service, ...implicit.filter((item) => !explicit.has(item.id))] }
}
