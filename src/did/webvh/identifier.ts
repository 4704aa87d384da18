import { DidStatusError, quote } from '../../base/errors.js'
import { isLoopbackHost } from '../../platform/address.js'
import { type WebLocation, webLocationOf } from '../web/location.js'

/** A did:webvh or did:tdw taken apart. */
export interface LogDid {
  method: 'webvh' | 'tdw'
  scid: string
  /** What follows the SCID: `domain[%3Aport][:path]*`. */
  address: string
  location: WebLocation
}

const LOG_DID = /^did:(webvh|tdw):([1-9A-HJ-NP-Za-km-z]{46}):([\w.%:-]{1,2048})$/

export function isLogDid(did: string): boolean {
  return /^did:(webvh|tdw):/.test(did)
}

/** Reads an address by the rules of did:web and the stricter ones that did:webvh adds. */
export function logLocationOf(address: string): WebLocation {
  const location = webLocationOf(address)
  const { hostname, path } = location
  if (hostname.includes('_') || !(hostname.includes('.') || isLoopbackHost(hostname))) {
    throw new DidStatusError('invalid_did', `${quote(hostname)} in the DID is not a fully qualified domain name.`)
  }
  const padded = path.split('/').find((segment) => /^\s|\s$/.test(decodeURIComponent(segment)))
  if (padded) throw new DidStatusError('invalid_did', `${quote(padded)} in the DID begins or ends with white space.`)
  return location
}

export function parseLogDid(did: unknown): LogDid {
  const [, method, scid, address] = (typeof did === 'string' && LOG_DID.exec(did)) || []
  if (!scid || !address) {
    const form = 'did:webvh: or did:tdw:, a SCID of 46 base58 characters, a colon, and a domain with an optional path'
    throw new DidStatusError('invalid_did', `${quote(did)} is not a DID of the form ${form}.`)
  }
  return { method: method as LogDid['method'], scid, address, location: logLocationOf(address) }
}

/** The did:web at the same address. Also reads a DID whose SCID is still a placeholder. */
export function parallelDidOf(did: string): string {
  return did.replace(/^did:\w+:[^:]+:/, 'did:web:')
}
