import { verifyInJavaScript } from './fallback-verify.js'
import { hasRightLength, schemeOf } from './signature-scheme.js'
import type { Platform, PublicJwk, SignatureScheme } from './types.js'

/** WebCrypto ties an RSA key to one padding and one hash, so a key is imported once for each that it is used with. */
const importedKeys = new WeakMap<PublicJwk, Record<string, Promise<CryptoKey>>>()

/** One object serves both `importKey` and `verify`, which each read the members that they know. */
function webAlgorithm({ hash, saltLength }: SignatureScheme, jwk: PublicJwk) {
  if (jwk.kty === 'OKP') return { name: jwk.crv }
  const webHash = { name: `SHA-${hash.slice(3)}` }
  if (jwk.kty === 'EC') return { name: 'ECDSA', hash: webHash, namedCurve: jwk.crv }
  return { name: saltLength === undefined ? 'RSASSA-PKCS1-v1_5' : 'RSA-PSS', hash: webHash, saltLength }
}

export const verifySignature: Platform['verify'] = async (algorithm, jwk, data, signature) => {
  if (!hasRightLength(signature, jwk)) return false
  const scheme = schemeOf(algorithm)
  // Hermes and insecure pages have none.
  const subtle = globalThis.crypto?.subtle
  if (!subtle) return verifyInJavaScript(scheme, jwk, data, signature)
  const parameters = webAlgorithm(scheme, jwk)
  const keys = importedKeys.get(jwk) ?? {}
  importedKeys.set(jwk, keys)
  try {
    const key = await (keys[parameters.name + scheme.hash] ??= subtle.importKey('jwk', jwk, parameters, false, [
      'verify',
    ]))
    return await subtle.verify(parameters, key, signature as BufferSource, data as BufferSource)
  } catch {
    // Older browsers have no Ed25519, none has secp256k1, and a polyfill may lack anything. Each fails in its own way,
    // and none of these ways says that the signature is wrong.
    return verifyInJavaScript(scheme, jwk, data, signature)
  }
}
