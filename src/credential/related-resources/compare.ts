import type { Budget } from '../../base/budget.js'
import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { GuardedFetch } from '../../net/guarded-fetch.js'
import { refuseFaults } from '../envelope-report.js'
import { type DigestOf, digestsOfBytes } from './digests.js'
import { download } from './download.js'
import { DRAFT_DIGESTS, PUBLISHED_DIGESTS } from './published-digests.js'
import { readRelatedResources, type RelatedResource } from './read.js'

const MAX_FETCHED = 16

export interface Call {
  tolerance: Tolerance
  budget: Budget
  fetchedContexts?: Map<string, Uint8Array>
}

const nameOf = (id: string): string => `The related resource ${quote(id)}`

/** Whether every digest that can be compared is the resource's, or `undefined` if none can. */
function matches({ digests }: RelatedResource, digestOf: DigestOf): boolean | undefined {
  const comparable = digests.filter(({ algorithm }) => algorithm && digestOf(algorithm))
  if (comparable.length === 0) return undefined
  return comparable.every(({ algorithm, value }) => digestOf(algorithm!) === value)
}

function mismatch(id: string, code: ErrorCode): DidStatusError {
  const detail = `${nameOf(id)} does not have the digest that the credential gives; one of the two is out of date.`
  return new DidStatusError(code, detail)
}

function compare(resource: RelatedResource, digestOf: DigestOf, code: ErrorCode): void {
  const isIntact = matches(resource, digestOf)
  if (isIntact === false) throw mismatch(resource.id, code)
  if (isIntact) return
  const detail = `${nameOf(resource.id)} has no digest that can be compared; it needs one of SHA-2 or SHA-3.`
  throw new DidStatusError('not_supported', detail)
}

/** False if it is no standard context, or has no digest of an algorithm in the table. */
function compareIfPublished(resource: RelatedResource, tolerance: Tolerance, code: ErrorCode): boolean {
  const { id } = resource
  const isIntact = matches(resource, (algorithm) => PUBLISHED_DIGESTS[id]?.[algorithm])
  if (isIntact !== false) return isIntact === true
  if (!matches(resource, (algorithm) => DRAFT_DIGESTS[id]?.[algorithm])) throw mismatch(id, code)
  tolerance.admit(code, `${nameOf(id)} has the digest of a draft of that context, not of the final one.`)
  return true
}

export class ResourceComparison {
  readonly #supplied: Map<string, DigestOf>

  /** Without `fetch`, a resource that is not at hand earns a warning. */
  constructor(
    supplied: [url: string, bytes: Uint8Array][],
    private readonly fetch?: GuardedFetch,
  ) {
    this.#supplied = new Map(supplied.map(([url, bytes]) => [url, digestsOfBytes(bytes)]))
  }

  async check(credential: JsonObject, call: Call, code: ErrorCode): Promise<void> {
    const { resources, faults } = readRelatedResources(credential, call.tolerance)
    refuseFaults(faults, code)
    const remote = resources.filter((resource) => !this.#compareIfAtHand(resource, call, code))
    if (remote.length === 0) return
    if (!this.fetch) {
      const names = quote(remote.map(({ id }) => id))
      const remedy = 'pass them in relatedResources, or set fetchRelatedResources'
      return call.tolerance.warn(`The digests of the related resources ${names} were not checked; ${remedy}.`)
    }
    if (remote.length > MAX_FETCHED) {
      const found = `The credential has ${remote.length} related resources to fetch, and the limit is ${MAX_FETCHED}`
      throw new DidStatusError('limit_exceeded', `${found}; pass them in relatedResources.`)
    }
    for (const resource of remote) {
      compare(resource, digestsOfBytes(await download(this.fetch, resource, call.budget, code)), code)
    }
  }

  /** The copy that the proof was read under comes first, because that is the one that was used. */
  #compareIfAtHand(resource: RelatedResource, { tolerance, fetchedContexts }: Call, code: ErrorCode): boolean {
    const used = fetchedContexts?.get(resource.id)
    if (!used && compareIfPublished(resource, tolerance, code)) return true
    const digestOf = used ? digestsOfBytes(used) : this.#supplied.get(resource.id)
    if (digestOf) compare(resource, digestOf, code)
    return digestOf !== undefined
  }
}
