import { CredentialProviderJWT } from '@veramo/credential-jwt'
import { CredentialPlugin } from '@veramo/credential-w3c'
import { MessageHandler } from '@veramo/message-handler'
import { describe, expect, it, vi } from 'vitest'
import {
  DataIntegrityCredentialProvider,
  getResolvers,
  JoseCredentialProvider,
  StatusAwareCredentialPlugin,
  StatusAwareMessageHandler,
  StatusVerifier,
} from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { releaseLater } from '../support/cleanup.js'
import { LOOPBACK } from '../support/http.js'
import { agentWith, resolverPlugin } from '../support/identity.js'
import { bitstringEntry, outsider } from '../support/outsider.js'
import { webIssuer } from '../support/web-issuer.js'

/** A verifier whose parts each get their own options. */
const verifierWith = (
  { verifier = {}, provider = {}, plugin = {} },
  providers = [new JoseCredentialProvider(provider)],
) =>
  agentWith(
    resolverPlugin(),
    new StatusVerifier({ ...LOOPBACK, ...verifier }),
    new StatusAwareCredentialPlugin(providers, plugin),
  )

describe.each(['verifier', 'provider', 'plugin', 'call'])('trustedIssuers given to the %s', (place) => {
  const setting = (trustedIssuers) => [
    verifierWith({ [place]: { trustedIssuers } }),
    place === 'call' ? { trustedIssuers } : {},
  ]

  it('refuses other issuers, with or without a status, and fetches nothing for them', async () => {
    const [trusted, other] = [await webIssuer(), await webIssuer()]
    const [verifier, args] = setting([trusted.did])
    for (const [issuer, verdict] of [
      [trusted, undefined],
      [other, 'untrusted_issuer'],
    ]) {
      for (const credential of [issuer.credential(), issuer.withStatus(0)]) {
        expect((await verifier.verifyCredential({ credential, ...args })).error?.errorCode).toBe(verdict)
        const presentation = outsider().presentation([credential])
        expect((await verifier.verifyPresentation({ presentation, ...args })).error?.errorCode).toBe(verdict)
      }
    }
    expect(other.host.requests).toEqual([])
    expect(await verdictOf(verifier, other.withStatus(0), { ...args, policies: { trustedIssuers: false } })).toBe(
      'verified',
    )
  })

  it('may be a function, which sees the verified credential', async () => {
    const issuer = await webIssuer()
    const [verifier, args] = setting(
      (did, { credentialSubject }) => did === issuer.did && credentialSubject.role === 'pilot',
    )
    expect(await verdictOf(verifier, issuer.withStatus(0), args)).toBe('verified')
    const cook = issuer.credential({ vc: { credentialSubject: { role: 'cook' } } })
    expect(await verdictOf(verifier, cook, args)).toBe('untrusted_issuer')
  })
})

describe('trustedIssuers', () => {
  const [first, second] = [outsider(), outsider()]

  it('of a call narrows those of the plugin, and cannot widen them', async () => {
    const verifier = verifierWith({ plugin: { trustedIssuers: [first.did] } })
    const args = { trustedIssuers: [first.did, second.did] }
    expect(await verdictOf(verifier, first.credential(), args)).toBe('verified')
    expect(await verdictOf(verifier, second.credential(), args)).toBe('untrusted_issuer')
    expect(await verdictOf(verifier, first.credential(), { trustedIssuers: [] })).toBe('untrusted_issuer')
  })

  it.each([{ trustedIssuers: first.did }, { policies: { trustedIssuers: [first.did] } }])(
    'is refused as %j',
    async (args) => {
      const { verifyCredential } = new StatusAwareCredentialPlugin([new JoseCredentialProvider()]).methods
      const { error } = await verifyCredential({ credential: first.credential(), ...args }, { agent: createVerifier() })
      expect(error.message).toMatch(/^invalid_argument: .*trustedIssuers is/)
    },
  )

  it('is asked once where the plugins share one options object', async () => {
    const issuer = await webIssuer()
    const trustedIssuers = vi.fn(() => true)
    expect(await verdictOf(createVerifier({ trustedIssuers }), issuer.withStatus(0))).toBe('verified')
    expect(trustedIssuers).toHaveBeenCalledTimes(1)
  })

  it("of StatusVerifier binds its own methods, and Veramo's provider", async () => {
    const [trusted, other] = [await webIssuer(), await webIssuer()]
    const agent = verifierWith({ verifier: { trustedIssuers: [trusted.did] } }, [new CredentialProviderJWT()])
    const callsFor = (issuer) => [
      agent.checkCredentialStatus({ credential: issuer.withStatus(0) }),
      agent.checkIssuerSignature({ credential: issuer.credential() }),
      agent.getStapledStatusLists({ credential: issuer.withStatus(0) }),
      agent.checkStatusReference({ reference: bitstringEntry(issuer.uri, 0), issuer: issuer.did }),
    ]
    await Promise.all(callsFor(trusted))
    await Promise.all(callsFor(other).map((call) => expect(call).rejects.toThrow(/^untrusted_issuer/)))
    const credentials = [trusted.withStatus(0), other.withStatus(0)]
    expect((await agent.checkCredentialStatuses({ credentials })).results.map(({ state }) => state)).toEqual([
      'valid',
      'undetermined',
    ])
    expect(await Promise.all(credentials.map((each) => verdictOf(agent, each)))).toEqual([
      'verified',
      'untrusted_issuer',
    ])
    expect(other.host.requests).toEqual([])
  })

  it("of a provider binds it under Veramo's plugin, which cannot apply them inside a presentation", async () => {
    const stockWith = (options) =>
      agentWith(resolverPlugin(), new CredentialPlugin([new JoseCredentialProvider(options)]))
    const agent = stockWith({ trustedIssuers: [first.did] })
    expect((await agent.verifyCredential({ credential: first.credential() })).verified).toBe(true)
    expect((await agent.verifyCredential({ credential: second.credential() })).error.errorCode).toBe('untrusted_issuer')
    const presentation = first.presentation([second.credential()])
    expect((await stockWith({}).verifyPresentation({ presentation })).verified).toBe(true)
    expect((await agent.verifyPresentation({ presentation })).error.message).toMatch(/^invalid_setup.*trustedIssuers/)
  })
})

describe('a near miss', () => {
  const makers = {
    verifier: (options) => new StatusVerifier(options),
    plugin: (options) => new StatusAwareCredentialPlugin([], options),
    jose: (options) => new JoseCredentialProvider(options),
    jcs: (options) => new DataIntegrityCredentialProvider(options),
    rdf: (options) => new JsonLdCredentialProvider(options),
    resolvers: (options) => getResolvers(options),
  }

  it.each([
    ['verifier', { trustedIssuer: [] }, 'trustedIssuers'],
    ['verifier', { trusted_status_issuers: [] }, 'trustedStatusIssuers'],
    ['verifier', { maxAgeSecond: 0 }, 'maxAgeSeconds'],
    ['plugin', { TrustedIssuers: [] }, 'trustedIssuers'],
    ['plugin', { validator: [] }, 'validators'],
    ['jose', { trustAnchor: '' }, 'trustAnchors'],
    ['jcs', { trustedIsuers: [] }, 'trustedIssuers'],
    ['rdf', { fetchRemoteContext: true }, 'fetchRemoteContexts'],
    ['resolvers', { network: { timeout: 5 } }, 'timeoutMs'],
    ['resolvers', { dht: { gateway: [] } }, 'gateways'],
  ])('of an option of %s, %j, names %s', (maker, options, meant) => {
    expect(() => makers[maker](options)).toThrow(new RegExp(`^invalid_setup: .*write ${meant}\\.$`))
  })

  it("is not seen in other plugins' options, nor in the application's own", () => {
    const shared = {
      ...{ trustedIssuers: [], trustedStatusIssuers: [], validators: [], validation: 'strict', contexts: {} },
      ...{ cacheSeconds: 5, maxCacheSeconds: 5, maxAgeSeconds: 5, cache: new Map(), dht: { gateways: [] } },
      ...{ networks: [], defaultKms: 'local', port: 80, logger: console },
    }
    for (const make of Object.values(makers)) expect(make(shared)).toBeDefined()
  })

  it('of an argument is refused before anything is issued or changed', async () => {
    const { agent, issue, kms } = await createIssuer()
    const type = 'BitstringStatusList'
    await expect(issue({ type, correlationID: 'it' })).rejects.toThrow(
      /^invalid_argument: "correlationID".*write correlationId/,
    )
    await expect(issue(undefined, { Status: { type } })).rejects.toThrow(/write status/)
    await expect(issue(undefined, { credentialStatus: { type } })).rejects.toThrow(/^invalid_argument.*write status/)
    expect(kms.signatures).toBe(0)
    const credential = await issue({ type, correlationId: 'it' }, { tracing: 'on' })
    const updates = [{ correlationId: 'it', status: 'revoked', purpos: 'suspension' }]
    await expect(agent.statusListUpdate({ updates })).rejects.toThrow(/write purpose/)
    await expect(agent.checkCredentialStatus({ credential, statusOption: {} })).rejects.toThrow(/write statusOptions/)
    for (const [args, meant] of [
      [{ trustedIssuer: [] }, 'trustedIssuers'],
      [{ statusOptions: { maxAgeSecs: 0, maxageSeconds: 0 } }, 'maxAgeSeconds'],
      [{ policy: {} }, 'policies'],
    ]) {
      expect((await agent.verifyCredential({ credential, ...args })).error.message).toMatch(`write ${meant}.`)
    }
    const presentation = outsider().presentation([])
    expect((await agent.verifyPresentation({ presentation, chalenge: 'x' })).error.message).toMatch('write challenge.')
    expect(await verdictOf(agent, credential, { tracing: 'on' })).toBe('verified')
  })
})

describe("Veramo's CredentialPlugin", () => {
  function watchLog() {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    releaseLater(() => log.mockRestore())
    return log
  }
  const SHADOWED = /CredentialPlugin is listed after StatusAwareCredentialPlugin/

  it('is reported once when it shadows ours, and nothing of ours verifies beside it', async () => {
    const log = watchLog()
    const handler = new MessageHandler({ messageHandlers: [new StatusAwareMessageHandler()] })
    const agent = createVerifier({ plugins: [handler, new CredentialPlugin([new JoseCredentialProvider()])] })
    const credential = outsider().credential()
    expect((await agent.verifyCredential({ credential })).error.message).toMatch(SHADOWED)
    await expect(agent.checkCredentialStatus({ credential })).rejects.toThrow(SHADOWED)
    await expect(agent.handleMessage({ raw: credential })).rejects.toThrow(SHADOWED)
    expect(log.mock.calls).toEqual([[expect.stringMatching(SHADOWED)]])
  })

  it('does not keep an issuer from revoking, but from issuing a credential that would lose its status', async () => {
    const log = watchLog()
    const { agent, did, issue, setStatus } = await createIssuer({
      plugins: [new CredentialPlugin([new JoseCredentialProvider()])],
    })
    await agent.statusListAllocate({ issuer: did, type: 'TokenStatusList', correlationId: 'it' })
    expect(log.mock.calls).toEqual([[expect.stringMatching(SHADOWED)]])
    await setStatus({ correlationId: 'it' }, 'revoked')
    await expect(issue({ type: 'TokenStatusList' })).rejects.toThrow(SHADOWED)
  })

  it('is harmless when it is listed first', async () => {
    const log = watchLog()
    const agent = agentWith(
      resolverPlugin(),
      new CredentialPlugin([new CredentialProviderJWT()]),
      new StatusVerifier(),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()]),
    )
    expect((await agent.checkCredentialStatus({ credential: outsider().credential() })).state).toBe('valid')
    expect(log).not.toHaveBeenCalled()
  })
})
