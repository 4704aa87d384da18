import ipaddr from 'ipaddr.js'

const PRIVATE_RANGES = ['loopback', 'private', 'uniqueLocal', 'carrierGradeNat']
const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3')
// These lie in private ranges, and hand out cloud credentials as the link-local 169.254.169.254 does.
const METADATA_SERVICES = ['100.100.100.200', 'fd00:ec2::254']

function parse(host: string): ipaddr.IPv4 | ipaddr.IPv6 | undefined {
  const bare = host.replace(/^\[(.*)\]$/, '$1')
  if (!ipaddr.isValid(bare)) return undefined
  const address = ipaddr.process(bare)
  // An IPv6-only network reaches IPv4 hosts through this prefix; the host behind it is what counts.
  return address.range() === 'rfc6052' ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address
}

export function isIpAddress(host: string): boolean {
  return parse(host) !== undefined
}

/** Public unicast addresses pass. `allowPrivate` adds loopback and private ranges, but never link-local ones. */
export function isAddressAllowed(host: string, allowPrivate: boolean): boolean {
  const address = parse(host)
  if (!address || METADATA_SERVICES.includes(address.toString())) return false
  const range = address.range()
  if (range === 'unicast') return address.kind() === 'ipv4' || address.match(GLOBAL_UNICAST)
  return allowPrivate && PRIVATE_RANGES.includes(range)
}

export function isLoopbackHost(host: string): boolean {
  return /(^|\.)localhost\.?$/i.test(host) || parse(host)?.range() === 'loopback'
}
