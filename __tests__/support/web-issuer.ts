import { hostFiles } from './http.js'
import { bitstringEntry, outsider } from './outsider.js'

/** Another issuer with a did:web and a list on one loopback host. `publish` replaces the keys in its document. */
export async function webIssuer() {
  const host = await hostFiles()
  const did = `did:web:localhost%3A${host.port}`
  const newKey = (name) => outsider('EdDSA', { did, kid: `${did}#${name}` })
  function publish(...keys) {
    const verificationMethod = keys.map(({ kid, jwk }) => ({
      id: kid,
      type: 'JsonWebKey2020',
      controller: did,
      publicKeyJwk: jwk,
    }))
    const document = { id: did, verificationMethod, assertionMethod: keys.map(({ kid }) => kid) }
    host.put('/.well-known/did.json', JSON.stringify(document), { headers: { 'content-type': 'application/json' } })
  }
  const key = newKey('first')
  publish(key)
  const uri = host.put('/list', key.bitstringList(`${host.origin}/list`))
  const withStatus = (index, signer = key) =>
    signer.credential({ vc: { credentialStatus: bitstringEntry(uri, index) } })
  return { ...key, key, host, uri, newKey, publish, withStatus }
}
