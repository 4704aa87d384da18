import ipaddr from 'ipaddr.js'
import { DidStatusError } from '../base/errors.js'

type Environment = Record<string, string | undefined>

/** Gives the proxy for a URL, or nothing if the URL is reached directly. */
export type ProxyRule = (url: URL) => string | undefined

const variable = (environment: Environment, name: string): string =>
  (environment[name.toLowerCase()] || environment[name] || '').trim()

/** The value is never quoted, because it may hold a password. */
function proxyUrl(value: string, source: string): string {
  const url = value.includes('://') ? value : `http://${value}`
  if (/^https?:/i.test(url) && URL.canParse(url)) return url
  throw new DidStatusError('invalid_setup', `${source} must be a URL such as http://proxy.example:3128.`)
}

function isInRange(host: string, range: string): boolean {
  if (!ipaddr.isValid(host) || !ipaddr.isValidCIDR(range)) return false
  const [address, [base, bits]] = [ipaddr.parse(host), ipaddr.parseCIDR(range)]
  return address.kind() === base.kind() && address.match(base, bits)
}

/** An entry of `NO_PROXY` is `*`, a range of addresses, or a host with its subdomains and perhaps a port. */
function isExempt(url: URL, entry: string): boolean {
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1')
  if (entry === '*' || entry === host || isInRange(host, entry)) return true
  const [, name, port] = /^(?:\*?\.)?(.+?)(?::(\d+))?$/.exec(entry) ?? []
  if (port !== undefined && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false
  return url.hostname === name || url.hostname.endsWith(`.${name}`)
}

/** `true` reads `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. A URL is the proxy for every request. */
export function proxyRule(proxy: boolean | string, environment: Environment): ProxyRule {
  if (proxy === false) return () => undefined
  if (proxy !== true) {
    const only = proxyUrl(proxy, 'network.proxy')
    return () => only
  }
  return (url) => {
    const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY'
    const value = variable(environment, name)
    const exemptions = variable(environment, 'NO_PROXY')
      .toLowerCase()
      .split(/[\s,]+/)
    return !value || exemptions.some((entry) => entry && isExempt(url, entry)) ? undefined : proxyUrl(value, name)
  }
}
