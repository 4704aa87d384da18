import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import express from 'express'
import { expect, it } from 'vitest'
import { exportDIDFiles } from '../../src/server/did-export.js'
import { controller, resolveAnew } from '../did/webvh/controller.js'
import { temporaryFolder } from '../support/cleanup.js'
import { listen } from '../support/http.js'

async function staticSite() {
  const directory = temporaryFolder()
  const site = await listen(express().use(express.static(directory, { dotfiles: 'allow' })))
  return { ...(await controller()), directory, site }
}

it('writes files that a static host serves, proofs first, and removes what has ended', async () => {
  const { agent, create, update, directory, site } = await staticSite()
  const witness = await agent.didManagerCreate({ provider: 'did:key' })
  const { did } = await create({ url: `${site.origin}/用 户`, witness: { threshold: 1, witnesses: [witness.did] } })
  const folder = path.join(directory, '用 户')
  const written = await exportDIDFiles({ agent, did, directory })
  expect(written).toEqual(['did-witness.json', 'did.jsonl', 'did.json'].map((name) => path.join(folder, name)))
  expect((await resolveAnew(did)).didDocument.id).toBe(did)

  const { ino } = statSync(written[1])
  await update(did, { deactivate: true })
  await exportDIDFiles({ agent, did, directory })
  expect(statSync(written[1]).ino, 'replaced by a rename, not rewritten in place').not.toBe(ino)
  expect((await resolveAnew(did)).didDocumentMetadata.deactivated).toBe(true)
  expect(readdirSync(folder).sort()).toEqual(['did-witness.json', 'did.jsonl'])
})

it('writes a plain did:web', async () => {
  const { agent, directory, site } = await staticSite()
  const { did } = await agent.didManagerCreate({ provider: 'did:web', alias: `127.0.0.1%3A${site.port}` })
  expect(await exportDIDFiles({ agent, did, directory })).toEqual([path.join(directory, '.well-known/did.json')])
  expect((await resolveAnew(did)).didDocument.id).toBe(did)
  await expect(exportDIDFiles({ agent, did: `${did}:other`, directory })).rejects.toThrow(/^not_found/)
})

it('extends a log that was saved with CRLF, and overwrites none that it does not extend', async () => {
  const { store, create, update, directory } = await staticSite()
  const { did } = await create()
  await update(did, { ttl: 1 })
  const [file] = await exportDIDFiles({ store, did, directory })
  const log = readFileSync(file, 'utf8')
  writeFileSync(file, `\uFEFF${log.replaceAll('\n', '\r\n')}`)
  await exportDIDFiles({ store, did, directory })
  expect(readFileSync(file, 'utf8')).toBe(log)
  writeFileSync(file, `${log}{"versionId":"3-"}\n`)
  await expect(exportDIDFiles({ store, did, directory })).rejects.toThrow(/^conflict/)
  expect(readFileSync(file, 'utf8')).toContain('"3-"')
  await expect(exportDIDFiles({ store, did, directory: file })).rejects.toThrow(/^publish_failed/)
})

it.each([true, false])("leaves another did:web's did.json alone (parallelWeb %s)", async (parallelWeb) => {
  const { agent, create, directory, site } = await staticSite()
  const { did } = await create({ url: `${site.origin}/a`, parallelWeb })
  const file = path.join(directory, 'a/did.json')
  const own = JSON.stringify({ id: `did:web:127.0.0.1%3A${site.port}:a` })
  mkdirSync(path.dirname(file))
  writeFileSync(file, own)
  const exporting = exportDIDFiles({ agent, did, directory })
  if (parallelWeb) await expect(exporting).rejects.toThrow(/^conflict.*did\.json/)
  else await exporting
  expect(readFileSync(file, 'utf8')).toBe(own)
  expect(readdirSync(path.dirname(file))).toHaveLength(parallelWeb ? 1 : 2)
})

it('ends on the newest log when the DID changes during the export', async () => {
  const { agent, create, update, directory, site } = await staticSite()
  const { did } = await create({ url: site.origin })
  let isFirst = true
  async function didWebvhGetFiles(args) {
    const files = await agent.didWebvhGetFiles(args)
    if (isFirst) await update(did, { ttl: 1 })
    isFirst = false
    return files
  }
  await exportDIDFiles({ agent: { didWebvhGetFile: agent.didWebvhGetFile, didWebvhGetFiles }, did, directory })
  expect((await resolveAnew(did)).didDocumentMetadata.versionNumber).toBe(2)
})
