import type { DIDResolutionOptions, DIDResolutionResult } from 'did-resolver'
import type { AnyAgent } from '../base/agent.js'
import { Budget } from '../base/budget.js'
import type { Settings } from '../base/options.js'
import { detached } from '../base/text.js'
import { Tolerance } from '../base/tolerance.js'
import { rememberMethods } from '../keys/verification-method.js'
import { boundedCache } from '../net/bounded-cache.js'
import { nextSequenceNumber, type VerificationContext } from './context.js'
import { agentResolver, type ResolveDid } from './live-document.js'
import { RefreshThrottle } from './refresh-throttle.js'

const CACHE_BYTES = 8 * 1024 * 1024
const CACHE_MS = 60_000
const MAX_CACHED_DID_LENGTH = 1024

interface CachedResolution {
  result: Promise<DIDResolutionResult>
  bytes: number
  at: number
}

const cachesByAgent = new WeakMap<AnyAgent, ReturnType<typeof boundedCache<CachedResolution>>>()

/** The document of such a DID follows from the DID, so it never changes. */
const isSelfContained = (did: string): boolean =>
  (did.startsWith('did:key:') || did.startsWith('did:jwk:')) && did.length <= MAX_CACHED_DID_LENGTH

/** A call through the agent costs a third of a signature check, so each agent's answer is used for a while. */
function resolveSelfContained(
  agent: AnyAgent,
  did: string,
  ask: () => Promise<DIDResolutionResult>,
): Promise<DIDResolutionResult> {
  const cache = cachesByAgent.get(agent) ?? boundedCache<CachedResolution>(CACHE_BYTES, ({ bytes }) => bytes)
  const [cached, now] = [cache.get(did), Date.now()]
  if (cached && now >= cached.at && now - cached.at < CACHE_MS) return cached.result
  return ask().then((answer) => {
    if (!answer.didDocument || answer.didResolutionMetadata?.error) return answer
    const json = JSON.stringify(answer)
    const result: DIDResolutionResult = JSON.parse(json)
    rememberMethods(result.didDocument!)
    cache.set(detached(did), { result: Promise.resolve(result), bytes: 4 * json.length, at: now })
    cachesByAgent.set(agent, cache)
    return result
  })
}

/** Resolves the DIDs that other people's documents name. What it gives is shared, so copy it before handing it on. */
export class SignerResolver {
  readonly #throttle = new RefreshThrottle()

  /** The context of a new call. */
  begin(agent: AnyAgent, { validation, limits }: Settings, options?: DIDResolutionOptions): VerificationContext {
    const budget = new Budget(limits)
    const resolve = this.forCall(agent, budget, options)
    return { agent, resolve, budget, tolerance: new Tolerance(validation), began: nextSequenceNumber() }
  }

  forCall(agent: AnyAgent, budget: Budget, options?: DIDResolutionOptions): ResolveDid {
    const ask = (did: string, fresh: boolean): Promise<DIDResolutionResult> =>
      budget.inTime(() => agentResolver(agent, options)(did, fresh))
    return (did, fresh, kid) => {
      if (!options && isSelfContained(did)) return resolveSelfContained(agent, did, () => ask(did, false))
      if (!fresh) return ask(did, false)
      return this.#throttle.run(did, kid, () => ask(did, true)).then((result) => result ?? ask(did, false))
    }
  }
}
