import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { FilePublisher } from '../../src/server/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { temporaryFolder } from '../support/cleanup.js'
import { listen } from '../support/http.js'
import { partOf } from '../support/outsider.js'

const PATIENTLY = { timeout: 60_000 }
const signed = (second: number, more = {}) => ({
  listId: 'list',
  uri: 'https://cdn.example/list',
  body: `body ${second}`,
  contentType: 'application/statuslist+jwt',
  version: 1,
  issuedAt: new Date(second * 1000).toISOString(),
  ...more,
})

function setUp(options = {}) {
  const directory = path.join(temporaryFolder(), 'public')
  const read = (name = 'list') => readFileSync(path.join(directory, name), 'utf8')
  return { directory, read, publisher: new FilePublisher({ directory, ...options }) }
}

/** An issuer whose lists verifiers get only from the published files. */
async function publishingIssuer() {
  const { directory, read, publisher } = setUp()
  const host = await listen(({ url }, response) => {
    const { contentType } = JSON.parse(read(`.${url.slice(1)}.json`))
    response.writeHead(200, { 'content-type': contentType }).end(readFileSync(directory + url))
  })
  return { ...(await createIssuer({ manager: { baseUrl: host.origin, publishers: [publisher] } })), directory, read }
}

describe('FilePublisher', () => {
  it.each([
    { type: 'BitstringStatusList' },
    { type: 'TokenStatusList' },
    { type: 'TokenStatusList', proofFormat: 'cwt' },
  ])('brings a revocation in %o to verifiers', async (layout) => {
    const { agent, did, issue, setStatus } = await publishingIssuer()
    const list = await agent.statusListCreate({ issuer: did, ...layout })
    const credential = await issue({ listId: list.id, correlationId: 'a' })
    const verifier = createVerifier()
    expect(await verdictOf(verifier, credential)).toBe('verified')
    await setStatus({ correlationId: 'a' }, 'revoked')
    await expect.poll(() => verdictOf(verifier, credential), PATIENTLY).toBe('revoked')
  })

  it('catches up by itself after its folder could not be written', async () => {
    const { issue, setStatus, directory } = await publishingIssuer()
    const credential = await issue({ type: 'TokenStatusList', correlationId: 'a' })
    rmSync(directory, { recursive: true })
    writeFileSync(directory, 'in the way')
    const { warnings } = await setStatus({ correlationId: 'a' }, 'revoked')
    expect(warnings).toEqual([expect.stringMatching(/^publish_failed: .*Writing/)])
    rmSync(directory)
    await expect.poll(() => readdirSync(directory).filter((name) => name[0] !== '.'), PATIENTLY).toHaveLength(1)
    expect(await verdictOf(createVerifier(), credential)).toBe('revoked')
  })

  it('gets a list again before it expires, with nobody calling', async () => {
    const { agent, did, read } = await publishingIssuer()
    const { id } = await agent.statusListCreate({ issuer: did, type: 'TokenStatusList', validForSeconds: 2 })
    const expiry = () => partOf(read(id), 1).exp
    await expect.poll(expiry, PATIENTLY).toBeGreaterThan(expiry())
  })

  it('never writes an older list over a newer one, also after a restart', async () => {
    const { publisher, read, directory } = setUp()
    await Promise.all([3, 9, 1, 7, 5].map((second) => publisher.publish(signed(second))))
    await new FilePublisher({ directory }).publish(signed(8))
    expect(read()).toBe('body 9')
    await publisher.publish(signed(10))
    expect(read()).toBe('body 10')
    expect(readdirSync(directory).sort()).toEqual(['.list.json', 'list'])
  })

  it('reports a lower version, however late it was signed, and takes a higher one', async () => {
    const { publisher, read } = setUp()
    await publisher.publish(signed(5, { version: 5 }))
    await expect(publisher.publish(signed(9))).rejects.toThrow(/^publish_failed.*version 5.*only 1.*statusListRecover/)
    expect(read()).toBe('body 5')
    await publisher.publish(signed(4, { version: 6 }))
    expect(read()).toBe('body 4')
  })

  it('shows readers only whole files', async () => {
    const { publisher, directory } = setUp()
    const version = (second) => signed(second, { body: String(second).repeat(1_000_000) })
    await publisher.publish(version(0))
    let isWriting = true
    const writing = Promise.all([1, 2, 3, 4, 5].map((second) => publisher.publish(version(second))))
    void writing.finally(() => (isWriting = false))
    while (isWriting) {
      const text = await readFile(path.join(directory, 'list'), 'utf8')
      expect(text === text[0].repeat(1_000_000)).toBe(true)
    }
    await writing
  })

  it('leaves the file alone once the manager has given up, and finishes a write that failed half way', async () => {
    const { publisher, read, directory } = setUp()
    mkdirSync(path.join(directory, 'list'), { recursive: true })
    await expect(publisher.publish(signed(1))).rejects.toThrow(/^publish_failed/)
    rmSync(path.join(directory, 'list'), { recursive: true })
    await publisher.publish(signed(1))
    await expect(publisher.publish(signed(2), { signal: AbortSignal.abort() })).rejects.toThrow(/^publish_failed/)
    expect(read()).toBe('body 1')
    expect(readdirSync(directory).sort()).toEqual(['.list.json', 'list'])
  })

  it('writes where pathOf says, and not over another list', async () => {
    const { publisher, read } = setUp({ pathOf: () => '/lists/one.jwt' })
    await publisher.publish(signed(1))
    await expect(publisher.publish(signed(2, { uri: 'https://cdn.example/other' }))).rejects.toThrow(/of its own/)
    expect(read('lists/one.jwt')).toBe('body 1')
  })

  it.each(['../list', 'a/../../list', '..\\list', '.list.json', '', 'a/'])('refuses the path %j', async (listId) => {
    const { publisher, directory } = setUp()
    await expect(publisher.publish(signed(1, { listId }))).rejects.toThrow(/^invalid_setup/)
    expect(readdirSync(path.dirname(directory))).toEqual([])
  })

  it.each([undefined, 'folder', { directory: '' }])('cannot be made with %o', (options) => {
    expect(() => new FilePublisher(options)).toThrow(/^invalid_setup/)
  })
})
