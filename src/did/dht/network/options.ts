import { DidStatusError, quote } from '../../../base/errors.js'
import { parseUrl } from '../../../net/url.js'

/**
 * A way to the DHT other than HTTP. A payload is 64 bytes of signature, the sequence number as 8 big-endian bytes,
 * and the DNS packet. The caller verifies whatever `get` gives.
 *
 * @example getDidDhtResolver({ dht: { transport: new MainlineTransport() } })
 */
export interface DhtTransport {
  /** `undefined` means that the DHT was asked and has no item. If it could not be asked, this throws. */
  get(publicKey: Uint8Array): Promise<Uint8Array | undefined>
  /** Throws a `DidStatusError` with the code `conflict` if the DHT has this sequence number or a higher one. */
  put(publicKey: Uint8Array, payload: Uint8Array): Promise<void>
}

/**
 * Where did:dht records are looked up and published.
 *
 * @example getResolvers({ dht: { gateways: ['https://relay.example'] } })
 */
export interface DhtOptions {
  /** URLs of did:dht gateways or Pkarr relays. The default is Pkarr's public relays, or none if there is a `transport`. */
  gateways?: string[]
  transport?: DhtTransport
  /** How long the others are waited for once one has given a good answer. Default 1,000. */
  graceMs?: number
  /** The pace of publishing to a gateway once it has shown that it has a rate limit. Default 1.5. */
  putsPerSecond?: number
}

/** The list in the Pkarr repository's relays.txt. The did:dht specification and its registry name no gateway. */
const DEFAULT_GATEWAYS = ['https://pkarr.pubky.app', 'https://pkarr.pubky.org', 'https://relay.pkarr.org']

// Pkarr relays allow 2 requests a second, and look-ups need some of those.
const DEFAULT_PUTS_PER_SECOND = 1.5

/** The base URL, with no closing slash, of a gateway that is given by its URL or, as in an NS record, by its host. */
export function gatewayUrlOf(gateway: unknown): string | undefined {
  if (typeof gateway !== 'string') return undefined
  try {
    const address = gateway.trim().replace(/\.$/, '')
    const url = parseUrl(address.includes('://') ? address : `https://${address}`)
    const isPlain = /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search && !url.hash
    return isPlain ? url.origin + url.pathname.replace(/\/$/, '') : undefined
  } catch {
    return undefined
  }
}

/** The base URLs in a user's list of gateways. */
export function checkGateways(gateways: unknown, name: string, code: 'invalid_setup' | 'invalid_argument'): string[] {
  if (!Array.isArray(gateways)) throw new DidStatusError(code, `${name} must be a list of URLs.`)
  const urls = gateways.map((gateway, index) => {
    const url = gatewayUrlOf(gateway)
    if (url) return url
    // A URL with an @ or a query may hold a password or a token.
    const found = /[@?]/.test(String(gateway)) ? 'no gateway' : quote(gateway)
    throw new DidStatusError(code, `${name}[${index}] is ${found}; use an HTTPS URL with no user name or query.`)
  })
  return [...new Set(urls)]
}

export function dhtSettingsFrom(options: DhtOptions = {}): DhtOptions & Required<Omit<DhtOptions, 'transport'>> {
  const { transport, gateways = transport ? [] : DEFAULT_GATEWAYS, graceMs = 1000 } = options
  const { putsPerSecond = DEFAULT_PUTS_PER_SECOND } = options
  if (transport !== undefined && (typeof transport?.get !== 'function' || typeof transport.put !== 'function')) {
    const detail = "dht.transport needs get and put methods; use MainlineTransport from 'veramo-did-status/mainline'."
    throw new DidStatusError('invalid_setup', detail)
  }
  if (typeof graceMs !== 'number' || !(graceMs >= 0)) {
    throw new DidStatusError('invalid_setup', `dht.graceMs is ${quote(graceMs)}; use a number from 0.`)
  }
  if (typeof putsPerSecond !== 'number' || !(putsPerSecond >= 0.01 && putsPerSecond <= 1000)) {
    const detail = `dht.putsPerSecond is ${quote(putsPerSecond)}; use a number from 0.01 to 1000.`
    throw new DidStatusError('invalid_setup', detail)
  }
  return { gateways: checkGateways(gateways, 'dht.gateways', 'invalid_setup'), transport, graceMs, putsPerSecond }
}
