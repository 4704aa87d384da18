import { DidStatusError, quote } from '../../base/errors.js'
import { parseUrl } from '../../net/url.js'
import { isIpAddress, isLoopbackHost } from '../../platform/address.js'

/** Where the files of a web-based DID live. */
export interface WebLocation {
  /** Always HTTPS, with an international domain in its ASCII form. */
  origin: string
  hostname: string
  /** Empty, or `/a/b`, percent-encoded. */
  path: string
}

const HOST_NAME = /^(?=.{1,253}$)([a-z\d_]([a-z\d_-]{0,61}[a-z\d])?)(\.[a-z\d_]([a-z\d_-]{0,61}[a-z\d])?)*$/

function decode(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch (cause) {
    throw new DidStatusError('invalid_did', `${quote(part)} in the DID is not percent-encoded UTF-8.`, { cause })
  }
}

function originOf(domain: string): URL {
  const authority = decode(domain)
  const refusal = (cause?: unknown): DidStatusError =>
    new DidStatusError('invalid_did', `${quote(authority)} in the DID is not a domain with an optional port.`, {
      cause,
    })
  // Checked before parsing, because URL would read user@host, host/path and the like without complaint.
  if (!/^[^\s\p{Cc}:/\\?#@%[\]]+(:[1-9]\d{0,4})?$/u.test(authority)) throw refusal()
  let url: URL
  try {
    url = parseUrl(`https://${authority}`)
  } catch (cause) {
    throw refusal(cause)
  }
  if (!HOST_NAME.test(url.hostname)) throw refusal()
  return url
}

function pathSegmentOf(part: string): string {
  const segment = decode(part)
  if (/^\.{0,2}$|[/\\\p{Cc}]/u.test(segment)) {
    throw new DidStatusError('invalid_did', `${quote(part)} in the DID is empty or would leave its folder.`)
  }
  return `/${encodeURIComponent(segment)}`
}

/** Reads `domain[%3Aport][:path]*`, the part of the identifier that did:web and did:webvh have in common. */
export function webLocationOf(domainAndPath: string): WebLocation {
  const [domain = '', ...segments] = domainAndPath.split(':')
  const { origin, hostname } = originOf(domain)
  return { origin, hostname, path: segments.map(pathSegmentOf).join('') }
}

/** The URL of one of the DID's own files, which lie under `/.well-known` when it has no path. */
export function fileUrlOf({ origin, path }: WebLocation, file: string): string {
  return `${origin}${path || '/.well-known'}/${file}`
}

/** The specifications want a public domain name; development wants `localhost`. */
export function checkHost({ hostname }: WebLocation, allowPrivate: boolean | undefined): void {
  if (allowPrivate || !(isIpAddress(hostname) || isLoopbackHost(hostname))) return
  const detail = `The DID names ${quote(hostname)}, not a public domain. Set network.allowPrivate to admit it.`
  throw new DidStatusError('invalid_did', detail)
}
