import 'reflect-metadata'
import { createPublicKey, KeyObject, sign, webcrypto } from 'node:crypto'
import * as x509 from '@peculiar/x509'
import { toPart } from '../support/outsider.js'

// Certificates for tests, made by another library than the one that validates them.

const DAY_MS = 86_400_000
const RSA = { name: 'RSASSA-PKCS1-v1_5', modulusLength: 2048, publicExponent: Uint8Array.of(1, 0, 1), hash: 'SHA-256' }
export const KEY_TYPES = {
  ES256: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  ES384: { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
  EdDSA: { name: 'Ed25519' },
  RS256: RSA,
  PS256: { ...RSA, name: 'RSA-PSS', saltLength: 32 },
}
export const { digitalSignature, keyCertSign, keyEncipherment } = x509.KeyUsageFlags
export const inDays = (days: number) => new Date(Date.now() + days * DAY_MS)
export const extension = (id: string, critical: boolean, der) => new x509.Extension(id, critical, der)

const tagged = (tag: number, ...parts) => {
  const body = Buffer.concat(parts)
  return Buffer.concat([Buffer.from(body.length < 128 ? [tag, body.length] : [tag, 0x81, body.length]), body])
}

/** Each subtree is a GeneralName as @peculiar/x509 has it, or `{ type: 'range', value: bytes }`. */
export function nameConstraints({ permitted = [], excluded = [] }) {
  const baseOf = ({ type, value }) =>
    type === 'range'
      ? tagged(0x87, Buffer.from(value))
      : type === 'dn'
        ? tagged(0xa4, Buffer.from(new x509.Name(value).toArrayBuffer()))
        : tagged({ email: 0x81, dns: 0x82, url: 0x86 }[type], Buffer.from(value))
  const subtrees = (tag, names) => (names.length ? [tagged(tag, ...names.map((n) => tagged(0x30, baseOf(n))))] : [])
  return extension('2.5.29.30', true, tagged(0x30, ...subtrees(0xa0, permitted), ...subtrees(0xa1, excluded)))
}

export const dns = (value: string) => ({ type: 'dns', value })
export const url = (value: string) => ({ type: 'url', value })

/** Makes a certificate under `parent`, or a self-signed one. With `jwk` it is for a key that is kept elsewhere. */
export async function certify(parent, subject: string, options = {}) {
  const { ca = false, pathLength, names = [], extensions = [], jwk, algorithm = KEY_TYPES.ES256 } = options
  const { usage = ca ? keyCertSign : digitalSignature, notBefore = inDays(-1), notAfter = inDays(30) } = options
  const keys = options.keys ?? (await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']))
  const signer = parent ?? { subject, keys, algorithm }
  const certificate = await x509.X509CertificateGenerator.create({
    ...{ subject, issuer: signer.subject, notBefore, notAfter },
    publicKey: jwk
      ? createPublicKey({ key: jwk, format: 'jwk' }).export({ type: 'spki', format: 'der' })
      : keys.publicKey,
    signingKey: signer.keys.privateKey,
    signingAlgorithm: { ...signer.algorithm, ...options.signing },
    extensions: [
      new x509.BasicConstraintsExtension(ca, pathLength, true),
      new x509.KeyUsagesExtension(usage, true),
      ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
      ...extensions,
    ],
  })
  const der = new Uint8Array(certificate.rawData)
  // As in `x5c`: its own first, and without the root.
  const chain = [der, ...(parent?.parent ? parent.chain : [])]
  const x5c = chain.map((each) => Buffer.from(each).toString('base64'))
  const signBytes = (data) => sign('sha256', data, { key: KeyObject.from(keys.privateKey), dsaEncoding: 'ieee-p1363' })
  function jwt(claims, header = {}) {
    const input = `${toPart({ alg: 'ES256', x5c, ...header })}.${toPart(claims)}`
    return `${input}.${signBytes(Buffer.from(input)).toString('base64url')}`
  }
  return { subject, keys, algorithm, parent, der, chain, x5c, pem: `${certificate.toString('pem')}\n`, jwt }
}

export const authority = (parent, subject: string, options = {}) => certify(parent, subject, { ca: true, ...options })
