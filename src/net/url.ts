import { platform } from '#platform'

/** Reads a URL as the URL standard does, which a phone's own `URL` does not. Throws if it is none. */
export function parseUrl(address: string, base?: URL): URL {
  return new (platform.urlClasses ?? globalThis).URL(address, base?.href)
}

export function parseQuery(query: string): URLSearchParams {
  return new (platform.urlClasses ?? globalThis).URLSearchParams(query)
}
