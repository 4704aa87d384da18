import { LRUCache } from 'lru-cache'
import type { AnyAgent } from '../../base/agent.js'
import { errorCodeOf, quote, wrapError } from '../../base/errors.js'
import type { Settings } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { keyFromJwk } from '../../keys/jwk.js'
import { verifyDidSignature } from '../../proofs/did-signature.js'
import { keysFor } from '../../proofs/jwks/key-set.js'
import { RemoteKeys } from '../../proofs/jwks/remote-keys.js'
import { isSignedByAny, type Signed } from '../../proofs/jws.js'
import { agentResolver, type ResolveDid } from '../../proofs/live-document.js'
import type { StatusClient } from '../../store/status-client-store.js'

const REFRESH_MS = 30_000

/** Checks signatures against a client's registered key, its JWKS or its DID. */
export class ClientKeys {
  readonly #remote: RemoteKeys
  readonly #refreshed = new LRUCache<string, true>({ max: 1000, ttl: REFRESH_MS })

  constructor(
    private readonly settings: Settings,
    private readonly onError: (error: unknown) => void,
  ) {
    this.#remote = new RemoteKeys(settings)
  }

  async hasSigned({ id, publicKey, jwksUrl, did }: StatusClient, signed: Signed, agent: AnyAgent): Promise<boolean> {
    try {
      if (publicKey) return await isSignedByAny(signed, [keyFromJwk(publicKey)])
      return await (jwksUrl ? this.#isInKeySet(jwksUrl, signed) : this.#isOfDid(did!, signed, agent))
    } catch (cause) {
      // The caller is a stranger so far, so only the operator learns that the keys could not be had.
      if (errorCodeOf(cause) !== 'invalid_signature') {
        this.onError(wrapError('auth_error', `The keys of the client ${quote(id)} cannot be read`, cause))
      }
      return false
    }
  }

  async #isInKeySet(url: string, signed: Signed): Promise<boolean> {
    const { downloads } = this.#remote
    const known = await this.#remote.at(url)
    if (await isSignedByAny(signed, keysFor(signed, known))) return true
    // The client may have added its key a moment ago.
    const latest = await this.#remote.at(url, downloads)
    return latest !== known && isSignedByAny(signed, keysFor(signed, latest))
  }

  async #isOfDid(signer: string, signed: Signed, agent: AnyAgent): Promise<true> {
    // An unknown kid asks for a fresh document, and anyone can send one.
    const resolve: ResolveDid = (did, wantsFresh) => {
      const fresh = wantsFresh && !this.#refreshed.has(did)
      if (fresh) this.#refreshed.set(did, true)
      return agentResolver(agent)(did, fresh)
    }
    const tolerance = new Tolerance(this.settings.validation)
    await verifyDidSignature(signed, { signer, relationship: 'authentication', resolve, tolerance })
    return true
  }
}
