import { createPublicKey } from 'node:crypto'
import { parse } from 'did-resolver'
import { DidStatusError, wrapError } from '../../base/errors.js'
import { type JsonObject, parseJsonObject } from '../../base/json.js'
import type { NetworkOptions } from '../../base/options.js'
import { keyFromJwk } from '../../keys/jwk.js'
import { algorithmsOf } from '../../keys/public-key.js'
import { checkUrl } from '../../net/url-guard.js'
import { exactlyOne, invalid, issuerText, requiredText } from '../../status/manager/arguments.js'
import type { StatusClient } from '../../store/status-client-store.js'

export interface Registration extends Partial<Omit<StatusClient, 'publicKey'>> {
  publicKey?: string | JsonObject
}

const MAX_GRANTS = 100

function jwkIn(text: string): unknown {
  if (text.startsWith('{')) return parseJsonObject(text, 'The JWK')
  // Node would take a private key and derive the public one.
  if (text.includes('PRIVATE KEY')) throw new Error('It is a private key; send the public key of a new pair.')
  const [, label, body] = /-----BEGIN ([A-Z ]+)-----([^-]*)-----END \1-----/.exec(text) ?? []
  try {
    // Forms and environment variables turn a PEM's line ends into spaces or a literal \n.
    const pem = `-----BEGIN ${label}-----\n${body!.replace(/\s|\\[nr]/g, '')}\n-----END ${label}-----\n`
    return createPublicKey(pem).export({ format: 'jwk' })
  } catch (cause) {
    throw new Error('Use a JWK, or PEM that starts with -----BEGIN PUBLIC KEY----- or a certificate.', { cause })
  }
}

function publicKeyFrom(given: string | JsonObject): JsonObject {
  try {
    const key = keyFromJwk(typeof given === 'string' ? jwkIn(given.trim()) : given)
    if (algorithmsOf(key).length === 0) throw new Error(`An ${key.type} key cannot sign.`)
    return { ...key.jwk }
  } catch (cause) {
    throw wrapError('invalid_argument', 'publicKey cannot be used', cause)
  }
}

function jwksUrlFrom(url: string, network: NetworkOptions): string {
  try {
    return requiredText(checkUrl(url, network).href, 'It', 2048)
  } catch (cause) {
    throw wrapError('invalid_argument', 'jwksUrl cannot be used', cause)
  }
}

function didFrom(did: string): string {
  if (parse(requiredText(did, 'did', 2048))?.did === did) return did
  throw invalid('did', did, 'use a DID with no path, query or fragment')
}

/** Checks what the operator has sent, so that a client that can never sign in is refused now. */
export function clientFrom(registration: Registration, network: NetworkOptions): StatusClient {
  const { did, id = did, issuers = [], keyRefs = [], publicKey, jwksUrl } = registration
  exactlyOne(registration, ['publicKey', 'jwksUrl', 'did'])
  if (Math.max(issuers.length, keyRefs.length) > MAX_GRANTS) {
    throw new DidStatusError('invalid_argument', `A client can have at most ${MAX_GRANTS} issuers and keyRefs.`)
  }
  return {
    id: requiredText(id, 'id'),
    issuers: [...new Set(issuers.map(issuerText))],
    keyRefs: [...new Set(keyRefs.map((keyRef) => requiredText(keyRef, 'A keyRef', 2048)))],
    ...(publicKey !== undefined && { publicKey: publicKeyFrom(publicKey) }),
    ...(jwksUrl !== undefined && { jwksUrl: jwksUrlFrom(jwksUrl, network) }),
    ...(did !== undefined && { did: didFrom(did) }),
  }
}
