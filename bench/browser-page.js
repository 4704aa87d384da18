// The README's verifier, as browser.bench.js runs it in a page.
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../dist/index.js'

const verifier = createAgent({
  plugins: [
    new DIDResolverPlugin(getResolvers()),
    new StatusVerifier({ network: { allowPrivate: true } }),
    new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
  ],
})

// Each of these takes the credentials, and gives a function that checks them one after another.

globalThis.withVerifier = (credentials) => async () => {
  for (const credential of credentials) {
    const { verified, error, status } = await verifier.verifyCredential({ credential })
    if (!verified || !status) throw new Error(error?.message ?? 'The status was not checked.')
  }
}

globalThis.withWebCrypto = async (credentials, jwk, algorithm) => {
  const key = await crypto.subtle.importKey('jwk', jwk, algorithm, false, ['verify'])
  const bytesOf = (text) => Uint8Array.from(text, (character) => character.charCodeAt(0))
  const signed = credentials.map((jwt) => {
    const dot = jwt.lastIndexOf('.')
    const signature = atob(
      jwt
        .slice(dot + 1)
        .replaceAll('-', '+')
        .replaceAll('_', '/'),
    )
    return [bytesOf(signature), bytesOf(jwt.slice(0, dot))]
  })
  return async () => {
    for (const [signature, data] of signed) {
      if (!(await crypto.subtle.verify(algorithm, key, signature, data))) throw new Error('A signature is wrong.')
    }
  }
}
