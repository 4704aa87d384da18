import { AgentRestClient } from '@veramo/remote-client'
import { AgentRouter, RequestWithAgentRouter } from '@veramo/remote-server'
import { expect, it } from 'vitest'
import { exportDIDFiles } from '../../../src/server/did-export.js'
import { temporaryFolder } from '../../support/cleanup.js'
import { agentWith } from '../../support/identity.js'
import { controller } from './controller.js'

function remoteOf({ agent, app, origin }) {
  const methods = agent.availableMethods()
  app.use('/agent', RequestWithAgentRouter({ agent }), AgentRouter({ exposedMethods: methods }))
  return agentWith(new AgentRestClient({ url: `${origin}/agent`, enabledMethods: methods, schema: agent.getSchema() }))
}

it('works through remote agents that validate schemas', async () => {
  const host = await controller()
  const [agent, witnessAgent] = [remoteOf(host), remoteOf(await controller())]
  const { did: witness } = await witnessAgent.didManagerCreate({ provider: 'did:key' })
  const options = { url: host.origin, witness: { threshold: 1, witnesses: [witness] } }
  const { did, keys } = await agent.didManagerCreate({ provider: 'did:webvh', options })

  const { proof } = await witnessAgent.didWebvhWitness({ witness, log: (await agent.didWebvhGet({ did })).pending.log })
  const { log } = await agent.didWebvhAddWitnessProofs({ did, proofs: [proof] })
  await agent.didManagerUpdate({ did, document: {}, options: { ttl: 1 } })
  expect(await agent.didWebvhDiscardPending({ did })).toMatchObject({ log })
  await expect(agent.didWebvhDiscardPending({ did })).rejects.toThrow(/^not_found/)
  expect((await agent.didWebvhGetFile({ url: `${host.origin}/.well-known/did.jsonl` })).file.body).toBe(log)
  expect(await agent.didWebvhPublishWhois({ did, credentials: [] })).toEqual({})
  expect(await exportDIDFiles({ agent, did, directory: temporaryFolder() })).toHaveLength(3)

  const didUrl = `${did}#${keys[0].kid}`
  expect((await witnessAgent.didDereference({ didUrl })).contentStream.id).toBe(didUrl)
  expect(JSON.parse((await witnessAgent.didResolveRepresentation({ didUrl: did })).didDocumentStream).id).toBe(did)
  expect((await witnessAgent.didVerifyJwt({ jwt: 'a.b.c' })).error.errorCode).toBe('invalid_jwt')
})
