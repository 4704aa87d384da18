import { describe, expect, it } from 'vitest'
import { checkUrl } from '../../src/net/url-guard.js'
import { isAddressAllowed } from '../../src/platform/address.js'

// Pure functions only: none of these addresses is dialled.

describe('isAddressAllowed', () => {
  it.each(['93.184.216.34', '2606:4700::1111', '::ffff:93.184.216.34', '64:ff9b::5db8:d822'])(
    'admits %s',
    (address) => {
      expect(isAddressAllowed(address, false)).toBe(true)
    },
  )

  it.each([
    '127.0.0.1',
    '127.9.9.9',
    '::1',
    '10.1.2.3',
    '172.16.0.1',
    '192.168.1.1',
    '100.64.0.1',
    'fd12::1',
    '::ffff:10.0.0.1',
    '64:ff9b::a00:1',
  ])('admits %s only with allowPrivate', (address) =>
    expect([false, true].map((allow) => isAddressAllowed(address, allow))).toEqual([false, true]),
  )

  it.each([
    '169.254.169.254',
    '::ffff:169.254.0.1',
    'fd00:ec2::254',
    'fe80::1',
    '0.0.0.0',
    '::',
    '224.0.0.1',
    '255.255.255.255',
    '192.0.2.1',
    '2002:7f00:1::',
    '::a00:1',
    'name',
  ])('never admits %s', (address) => expect(isAddressAllowed(address, true)).toBe(false))
})

describe('checkUrl', () => {
  it('admits HTTPS to a name', () => expect(checkUrl('https://issuer.example/a', {}).pathname).toBe('/a'))

  it.each([
    'http://issuer.example/',
    'https://localhost/',
    'https://a.localhost./',
    'https://2130706433/',
    'https://0x7f.1/',
    'https://[::1]/',
  ])('admits %s only with allowPrivate', (url) => {
    expect(() => checkUrl(url, {})).toThrow(/^address_refused.*allowPrivate/)
    expect(checkUrl(url, { allowPrivate: true })).toBeInstanceOf(URL)
  })

  it.each(['file:///etc/hosts', 'data:,x', 'ftp://issuer.example/', 'https://169.254.169.254/', 'no url'])(
    'never admits %s',
    (url) => {
      expect(() => checkUrl(url, { allowPrivate: true })).toThrow(/^address_refused/)
    },
  )

  it('keeps a password out of its refusal', () => {
    expect(() => checkUrl('https://me:hunter2@issuer.example/', {})).toThrow(/^address_refused(?!.*hunter2)/)
  })

  it("leaves addresses, but not plain HTTP, to a user's fetch", () => {
    expect(checkUrl('https://10.0.0.1/', { fetch }).host).toBe('10.0.0.1')
    expect(() => checkUrl('http://issuer.example/', { fetch })).toThrow(/plain HTTP/)
  })
})
