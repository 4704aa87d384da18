import { hostFiles } from './http.js'
import { bitstringEntry, outsider } from './outsider.js'

/** Another issuer, with one list address on a static host, and credentials that point at it. */
export async function foreignIssuer(issuer = outsider()) {
  const host = await hostFiles()
  const uri = `${host.origin}/list`
  return {
    issuer,
    host,
    uri,
    serve: (body, more = {}) =>
      host.put('/list', typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body), more),
    w3cCredential: (index: unknown, entry = {}) =>
      issuer.credential({ vc: { credentialStatus: bitstringEntry(uri, index, entry) } }),
    tokenCredential: (idx: unknown) => issuer.credential({ status: { status_list: { uri, idx } } }),
  }
}
