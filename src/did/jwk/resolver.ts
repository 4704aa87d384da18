import type { DIDDocument, DIDResolver, JsonWebKey } from 'did-resolver'
import { platform } from '#platform'
import { DidStatusError, wrapError } from '../../base/errors.js'
import { type JsonObject, parseJsonObject } from '../../base/json.js'
import { type Limits, settingsFrom } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { keyFromJwk } from '../../keys/jwk.js'
import { RELATIONSHIPS } from '../../keys/verification-method.js'
import { resolved, resolverFor, type ResolverOptions } from '../resolution.js'

function jwkIn(id: string, limits: Limits): JsonObject {
  // The document repeats the identifier up to eight times.
  if (id.length * 8 > limits.didDocumentBytes) {
    throw new DidStatusError(
      'invalid_did',
      `The did:jwk has ${id.length} characters, too many for limits.didDocumentBytes.`,
    )
  }
  const bytes = platform.fromBase64url(id)
  if (!bytes) throw new DidStatusError('invalid_did', 'A did:jwk is a JWK in unpadded base64url, and this is not.')
  try {
    return parseJsonObject(decodeText(bytes), 'its content', limits.nesting)
  } catch (cause) {
    throw wrapError('invalid_did', 'The did:jwk holds no JWK', cause)
  }
}

function documentOf(did: string, jwk: JsonObject): DIDDocument {
  keyFromJwk(jwk)
  const id = `${did}#0`
  const document: DIDDocument = {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/suites/jws-2020/v1'],
    id: did,
    verificationMethod: [{ id, type: 'JsonWebKey2020', controller: did, publicKeyJwk: jwk as unknown as JsonWebKey }],
  }
  for (const relationship of RELATIONSHIPS) {
    if (relationship === 'keyAgreement' ? jwk.use !== 'sig' : jwk.use !== 'enc') document[relationship] = [id]
  }
  return document
}

/**
 * Resolves did:jwk with OKP, EC and RSA keys.
 *
 * @example new DIDResolverPlugin(getDidJwkResolver())
 */
export function getDidJwkResolver(options?: ResolverOptions): { jwk: DIDResolver } {
  const { limits } = settingsFrom(options)
  return { jwk: resolverFor('jwk', ({ did, id }) => resolved(documentOf(did, jwkIn(id, limits)))) }
}
