import type { DIDDocument, DIDResolutionResult } from 'did-resolver'
import type { AnyAgent } from '../../base/agent.js'
import { errorCodeOf } from '../../base/errors.js'
import { BoundedCache } from '../../net/bounded-cache.js'
import { withinTime } from '../../net/deadline.js'
import { SingleFlight } from '../../net/single-flight.js'
import { agentResolver, resolveLive } from '../live-document.js'

/** The document of one of the agent's own DIDs, as the world gets it. */
export interface HostedDocument {
  document: DIDDocument
  /** Whether it is a did:dht that publishes only a commitment. */
  disclosable: boolean
  /** Whether it is the last one seen, because no answer came this time. */
  isStale?: boolean
}

const WAIT_MS = 1000
const MAX_DIDS = 1000

/** Looks up the agent's own DIDs without letting a silent host hold up a signature. */
class OwnLookups {
  readonly #known = new BoundedCache<{ last?: HostedDocument; isSilent?: boolean }>(MAX_DIDS)
  readonly #flights = new SingleFlight<HostedDocument>()

  async get(agent: AnyAgent, did: string, fresh: boolean): Promise<HostedDocument | undefined> {
    const known = this.#known.get(did) ?? {}
    this.#known.set(did, known)
    const lookup = this.#flights.run(`${fresh} ${did}`, () => resolveOwn(agent, did, fresh))
    lookup.then(
      (last) => Object.assign(known, { last, isSilent: false }),
      (error) => errorCodeOf(error) !== 'resolver_error' && (known.isSilent = false),
    )
    try {
      // A host that has once kept us waiting is asked in the background until it answers again.
      if (!known.isSilent) return await withinTime(WAIT_MS, 'The resolver', () => lookup)
    } catch (error) {
      if (errorCodeOf(error) === 'network_error') known.isSilent = true
      else if (errorCodeOf(error) !== 'resolver_error') throw error
    }
    return known.last && { ...known.last, isStale: true }
  }
}

async function resolveOwn(agent: AnyAgent, did: string, fresh: boolean): Promise<HostedDocument> {
  let result: DIDResolutionResult | undefined
  const document = await resolveLive(async () => (result = await agentResolver(agent)(did, fresh)), did)
  return { document, disclosable: result?.didDocumentMetadata?.commitment !== undefined }
}

const lookupsByAgent = new WeakMap<AnyAgent, OwnLookups>()

/** Undefined if the DID does not resolve. Throws if it is deactivated. */
export function hostedDocument(agent: AnyAgent, did: string, fresh: boolean): Promise<HostedDocument | undefined> {
  if (/^did:(web|webvh|tdw|dht):/.test(did)) {
    const lookups = lookupsByAgent.get(agent) ?? new OwnLookups()
    lookupsByAgent.set(agent, lookups)
    return lookups.get(agent, did, fresh)
  }
  return resolveOwn(agent, did, fresh).catch((error) => {
    if (errorCodeOf(error) !== 'resolver_error') throw error
    return undefined
  })
}

const hosts = new WeakSet<AnyAgent>()

export function noteHosting(agent: AnyAgent): void {
  hosts.add(agent)
}

/** Whether the agent is set up to write the documents of its did:webs, which then name each key by its `kid`. */
export function writesWebDocuments(agent: AnyAgent): boolean {
  return hosts.has(agent) || ['didWebvhGetFile', 'didRotateSigningKey'].some((method) => method in agent)
}
