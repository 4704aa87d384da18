import { readFileSync } from 'node:fs'
import { expect, it, vi } from 'vitest'
import { faultOf, issuerOf, verifierWith } from './support.js'

const absent = vi.hoisted(() => new Set<string>())

vi.mock('../../src/base/optional-peer.js', async (original) => {
  const { importPeer } = await original()
  return { importPeer: (name, neededBy) => importPeer(absent.has(name) ? `${name}-absent` : name, neededBy) }
})

it('names a missing package, with one command that installs the optional peers', async () => {
  const { issue } = await issuerOf('eddsa-rdfc-2022')
  const credential = await issue()
  absent.add('jsonld')
  await expect(issue()).rejects.toThrow(/^invalid_setup: .* needs the package jsonld; run: npm install jsonld @/)

  const [, command] = (await faultOf(verifierWith(), credential)).split('npm install ')
  const { peerDependencies } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'))
  expect(Object.keys(peerDependencies)).toEqual(expect.arrayContaining(command.split(' ')))
})
