import { once } from 'node:events'
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import path from 'node:path'
import { json } from 'node:stream/consumers'
import { SecretBox } from '@veramo/kms-local'
import Sqlite from 'better-sqlite3'
import { describe, expect, it } from 'vitest'
import { openDatabase } from '../../src/cli/serve/database.js'
import { startGateway } from '../did/dht/support.js'
import { caller, clientKey, SECRET } from '../server/admin-support.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { temporaryFolder } from '../support/cleanup.js'
import { emptyDatabase } from '../support/database.js'
import { listen } from '../support/http.js'
import { outsider, partOf } from '../support/outsider.js'
import { freePort } from '../support/postgres-server.js'
import { launch, PATIENTLY, run, SECRETS, startService } from './command.js'

const TOKEN = { type: 'TokenStatusList' }
const credentialAt = ({ uri, idx }) => outsider().credential({ status: { status_list: { uri, idx } } })

describe('serve', () => {
  it('starts with no configuration, and keeps its issuer, secrets and revocations across a restart', async () => {
    const [cwd, args] = [temporaryFolder(), ['--port', String(await freePort())]]
    const first = await startService(args, { cwd, env: {} })
    expect(first.address).toBe(`http://127.0.0.1:${args[1]}`)
    expect(await (await fetch(`${first.url}/health`)).json()).toEqual({ status: 'ok', issuer: first.issuer })
    const [secret, keySecret] = [first.adminSecretFile, first.keySecretFile].map((file) =>
      readFileSync(file, 'utf8').trim(),
    )
    const operator = caller(first.base, () => secret)
    expect((await first.operator.get('/lists')).status).toBe(401)

    const key = clientKey('shop', { audience: `${first.url}/admin` })
    await operator.post('/clients', { id: 'shop', publicKey: key.pem, issuers: [first.issuer] })
    const client = caller(first.base, key.token)
    const credential = credentialAt((await client.post('/entries', { ...TOKEN, credentialId: 'c' })).body)
    await client.post('/entries/suspend', { credentialId: 'c' })
    const { code, stdout, stderr } = await first.kill('SIGTERM')
    expect([code, stderr]).toEqual([0, ''])
    expect(stdout).not.toMatch(new RegExp(`${secret}|${keySecret}`))

    const file = path.join(cwd, 'did-status.sqlite')
    for (const each of [file, first.adminSecretFile, first.keySecretFile]) expect(statSync(each).mode & 0o077).toBe(0)
    const database = new Sqlite(file, { readonly: true })
    const encrypted = database.prepare('SELECT privateKeyHex FROM "private-key"').pluck().get()
    database.close()
    const privateKey = await new SecretBox(keySecret).decrypt(encrypted)
    expect(privateKey).toMatch(/^[\da-f]{64,}$/)
    expect(readFileSync(file).includes(privateKey.slice(0, 64))).toBe(false)

    const second = await startService(args, { cwd, env: {} })
    expect(second.issuer).toBe(first.issuer)
    const verifier = createVerifier({ trustedStatusIssuers: [first.issuer] })
    expect(await verdictOf(verifier, credential)).toBe('suspended')
    await client.post('/entries/revoke', { credentialId: 'c' })
    expect(await verdictOf(verifier, credential)).toBe('revoked')
    expect((await second.kill('SIGINT')).code).toBe(0)

    const again = async (more, env = {}) => run(['serve', ...args, ...more], { cwd, env })
    const refusal = (text) => ({ code: 78, stderr: expect.stringContaining(text) })
    expect(await again(['--did-method', 'jwk'])).toMatchObject(refusal('does not fit --did-method jwk'))
    expect(await again([], SECRETS)).toMatchObject(refusal('must be the secret of the first start'))
    rmSync(first.keySecretFile)
    expect(await again([])).toMatchObject(refusal('their secret is gone'))
  })

  it.each([
    ['jwk', 'secp256k1', 'ES256K'],
    ['web', 'P-256', 'ES256'],
    ['webvh', 'Ed25519', 'EdDSA'],
    ['dht', 'Ed25519', 'EdDSA'],
  ])('signs as a did:%s that a verifier resolves', async (method, keyType, alg) => {
    const [gateway, port] = [await startGateway(), await freePort()]
    const service = await startService([
      ...['--port', String(port), '--url', `http://localhost:${port}/issuers/a/`, '--publish-dir', 'public'],
      ...['--did-method', method, '--key-type', keyType, '--dht-gateway', gateway.origin],
    ])
    const { issuer } = service
    expect(issuer).toMatch(new RegExp(`^did:${method}:`))
    const slot = (await service.operator.post('/entries', TOKEN)).body
    expect(slot.uri).toBe(`http://localhost:${port}/issuers/a/status/${slot.listId}`)
    await service.operator.post('/entries/revoke', { listId: slot.listId, idx: slot.idx })
    if (method === 'dht') await expect.poll(() => gateway.latest(issuer), PATIENTLY).toBeDefined()
    const verifier = createVerifier({ trustedStatusIssuers: [issuer], dht: { gateways: [gateway.origin] } })
    expect(await verdictOf(verifier, credentialAt(slot))).toBe('revoked')

    const list = await (await fetch(slot.uri)).text()
    expect(partOf(list, 0)).toMatchObject({ alg, kid: expect.stringContaining(`${issuer}#`) })
    await expect.poll(() => readFileSync(path.join(service.cwd, 'public', slot.listId), 'utf8'), PATIENTLY).toBe(list)
    expect(await service.kill('SIGTERM')).toMatchObject({ code: 0, stderr: '' })
  })

  it('signs for a did:webvh without asking its public address, and does not let that address change', async () => {
    const proxy = await listen((_request, response) => response.writeHead(502).end())
    const args = ['--url', `http://localhost:${proxy.port}`, '--did-method', 'webvh']
    const killed = await startService(args)
    await killed.kill('SIGKILL')
    // As if it had been killed after it wrote the log, and before it stored the identifier.
    const { cwd } = killed
    new Sqlite(path.join(cwd, 'did-status.sqlite')).exec('PRAGMA foreign_keys = OFF; DELETE FROM identifier').close()

    const service = await startService(args, { cwd })
    const { id } = (await service.operator.post('/lists', TOKEN)).body
    expect(partOf(await (await fetch(`${service.address}/status/${id}`)).text(), 0).kid).toContain(service.issuer)
    expect(await (await fetch(`${service.address}/.well-known/did.jsonl`)).text()).toContain(service.issuer)
    expect(proxy.requests).toEqual([])
    const moved = await run(['serve', '--port', '0', '--url', `http://localhost:${proxy.port}/b`], {
      cwd,
      env: SECRETS,
    })
    expect(moved).toMatchObject({ code: 78, stderr: expect.stringContaining('does not fit --url') })
  })

  it('renews a published list with nobody calling, also after a restart', async () => {
    const args = ['--publish-dir', 'public']
    const first = await startService(args)
    const { id } = (await first.operator.post('/lists', { ...TOKEN, validForSeconds: 2 })).body
    await first.kill('SIGTERM')
    const expiry = () => partOf(readFileSync(path.join(first.cwd, 'public', id), 'utf8'), 1).exp
    const before = expiry()
    await startService(args, { cwd: first.cwd })
    await expect.poll(expiry, PATIENTLY).toBeGreaterThan(before)
  })

  it('finishes a request that is under way when it is told to stop', async () => {
    const cwd = temporaryFolder()
    writeFileSync(path.join(cwd, 'secret.txt'), `\ufeff${SECRET}\r\n`, 'utf16le')
    const service = await startService([], { cwd, env: { DID_STATUS_ADMIN_SECRET_FILE: 'secret.txt' } })
    const headers = { authorization: `Bearer ${SECRET}`, 'content-type': 'application/json', expect: '100-continue' }
    const underWay = request(`${service.base}/entries`, { method: 'POST', headers })
    await once(underWay, 'continue')
    const ended = service.kill('SIGTERM')
    await service.written('stdout', /stopping/)
    const [response] = await once(underWay.end(JSON.stringify(TOKEN)), 'response')
    expect([response.statusCode, await json(response)]).toMatchObject([201, { idx: expect.any(Number) }])
    expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('stopped') })
    expect(readdirSync(cwd)).not.toContain('did-status.sqlite-wal')
  })

  it('can be stopped while it waits for its database', async () => {
    const database = await listen(() => undefined)
    await database.close()
    const env = { ...SECRETS, DATABASE_URL: `postgres://user:hunter2@127.0.0.1:${database.port}/status` }
    const service = launch(['serve', '--port', '0'], { env })
    await service.written('stderr', /Waiting/)
    const { code, stderr } = await service.kill('SIGTERM')
    expect([code, stderr.includes('hunter2')]).toEqual([0, false])
  })

  it.each([
    [['--host', '0.0.0.0'], {}, 64, 'give --url'],
    [['--url', 'https://user:hunter2@status.example'], {}, 64, 'no user'],
    [[], { DATABASE_URL: 'mysql://user:hunter2@127.0.0.1/status' }, 78, 'must start with postgres://'],
    [[], { DATABASE_URL: 'postgres://user:hunter2@127.0.0.1:1/status' }, 78, 'DID_STATUS_ADMIN_SECRET is missing'],
    [[], { DID_STATUS_ADMIN_SECRET: 'hunter2' }, 78, 'too weak'],
    [[], { DID_STATUS_KEY_SECRET: '' }, 78, 'is empty'],
  ])('refuses %j with %j, and writes nothing', async (args, env, code, message) => {
    const cwd = temporaryFolder()
    const result = await run(['serve', ...args], { env, cwd })
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) })
    expect(result.stderr).not.toContain('hunter2')
    expect(readdirSync(cwd)).toEqual([])
  })

  it('has PostgreSQL end the transaction of a replica that has frozen', async () => {
    const dataSource = await openDatabase(await emptyDatabase('postgres'), () => undefined)
    const [setting] = await dataSource.query('SHOW idle_in_transaction_session_timeout')
    await dataSource.destroy()
    expect(setting).toEqual({ idle_in_transaction_session_timeout: '30s' })
  })

  it('names a port that is taken', async () => {
    const { port } = await listen(() => undefined)
    const { code, stdout } = await run(['serve', '--json', '--port', String(port)])
    expect([code, JSON.parse(stdout).error.message]).toEqual([78, expect.stringContaining(`Port ${port}`)])
  })
})
