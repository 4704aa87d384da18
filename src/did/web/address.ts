import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { parseUrl } from '../../net/url.js'
import { isLogDid, parseLogDid } from '../webvh/identifier.js'
import { didOf } from '../../proofs/live-document.js'
import { fileUrlOf, type WebLocation, webLocationOf } from './location.js'

const OWN_FILE = /\/(did\.jsonl?|did-witness\.json)$/

/** Escapes all that a DID may not hold, which is more than a URL escapes. */
function toIdChars(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*~]/g, (found) => `%${found.charCodeAt(0).toString(16).toUpperCase()}`)
}

/** The one spelling of `domain[%3Aport][:path]*` for a location. */
export function addressOf({ origin, path }: WebLocation): string {
  const segments = path.split('/').slice(1).map(decodeURIComponent)
  return [origin.slice('https://'.length), ...segments].map(toIdChars).join(':')
}

/** The location of a URL that names a DID's folder or one of its own files. The scheme may be left out. */
export function locationOfUrl(address: string): WebLocation {
  try {
    const url = parseUrl(address.includes('://') ? address : `https://${address}`)
    if (!/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
      throw new Error('It must be an HTTPS URL with no user, query or fragment.')
    }
    const path = url.pathname.replace(OWN_FILE, '').replace(/\/$/, '')
    const segments = path === '/.well-known' ? [] : path.split('/').slice(1)
    return webLocationOf([url.host, ...segments].map((part) => part.replaceAll(':', '%3A')).join(':'))
  } catch (cause) {
    const shown = String(address).replace(/[^/]*@/, '')
    throw wrapError('invalid_argument', `${quote(shown)} cannot be the address of a DID`, cause)
  }
}

/** Where a did:web, did:webvh or did:tdw is hosted; nowhere for other methods. */
export function locationOfDid(did: string): WebLocation | undefined {
  if (did.startsWith('did:web:')) return webLocationOf(did.slice('did:web:'.length))
  // The specification's own example writes an international domain unescaped.
  return isLogDid(did) ? parseLogDid(did.replace(/[^\0-\x7f]+/g, encodeURIComponent)).location : undefined
}

export function requireLocation(did: string): WebLocation {
  const location = locationOfDid(did)
  if (location) return location
  throw new DidStatusError(
    'not_supported',
    `${quote(did)} is not hosted at a URL; use a did:web, did:webvh or did:tdw.`,
  )
}

/**
 * The did:web that is hosted at a URL.
 *
 * @example didWebFromUrl('https://example.com:8443/users/alice') // did:web:example.com%3A8443:users:alice
 */
export function didWebFromUrl(url: string): string {
  return `did:web:${addressOf(locationOfUrl(url))}`
}

/**
 * The URL of the `did.json` of a did:web, or of the `did.jsonl` of a did:webvh or did:tdw.
 *
 * @example didToUrl('did:web:example.com') // https://example.com/.well-known/did.json
 */
export function didToUrl(didUrl: string): string {
  const did = didOf(didUrl)
  return fileUrlOf(requireLocation(did), isLogDid(did) ? 'did.jsonl' : 'did.json')
}
