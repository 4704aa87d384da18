import { readFileSync } from 'node:fs'
import { afterEach, expect, it, vi } from 'vitest'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { bbsIssuer } from './bbs-issuer.js'
import { faultOf, issuerOf, verifierWith } from './support.js'

const absent = vi.hoisted(() => new Set<string>())

vi.mock('../../src/base/optional-peer.js', async (original) => {
  const { importPeer } = await original()
  return { importPeer: (name, neededBy) => importPeer(absent.has(name) ? `${name}-absent` : name, neededBy) }
})

afterEach(() => absent.clear())

it('names a missing package, with one command that installs the optional peers', async () => {
  const { issue } = await issuerOf('eddsa-rdfc-2022')
  const credential = await issue()
  absent.add('jsonld')
  await expect(issue()).rejects.toThrow(/^invalid_setup: .* needs the package jsonld; run: npm install jsonld @/)

  const [, command] = (await faultOf(verifierWith(), credential)).split('npm install ')
  const { peerDependencies } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
  expect(Object.keys(peerDependencies)).toEqual(expect.arrayContaining(command.split(' ')))
})

it('needs the package of bbs-2023 for that suite alone, and does not call its absence a wrong signature', async () => {
  const credential = await (await bbsIssuer()).issue()
  expect(await faultOf(verifierWith(), credential)).toBeUndefined()
  absent.add('@digitalbazaar/bbs-2023-cryptosuite')
  const message = /^invalid_setup: .* run: npm install .*@digitalbazaar\/bbs-2023-cryptosuite/
  expect(await faultOf(verifierWith(), credential)).toMatch(message)
  await expect(new JsonLdCredentialProvider().deriveCredential({ credential })).rejects.toThrow(message)
  expect(await faultOf(verifierWith(), await (await issuerOf('ecdsa-sd-2023')).issue())).toBeUndefined()
})
