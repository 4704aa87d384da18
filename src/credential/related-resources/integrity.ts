import { DidStatusError, type ErrorCode, quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'
import { onDemand } from '../../base/on-demand.js'
import type { Settings } from '../../base/options.js'
import { utf8 } from '../../base/text.js'
import { fetchOnDemand } from '../../net/fetch-on-demand.js'
import { isVersion2 } from '../data-model.js'
import type { StatusAwareCredentialPluginOptions } from '../types.js'
import type { Call, ResourceComparison } from './compare.js'

function suppliedIn(given: unknown): [string, Uint8Array][] {
  const entries: [string, unknown][] | undefined =
    given instanceof Map ? [...given] : isObject(given) ? Object.entries(given) : undefined
  if (!entries?.every(([, content]) => typeof content === 'string' || content instanceof Uint8Array)) {
    throw new DidStatusError('invalid_setup', 'relatedResources must map each URL to the text or bytes of its file.')
  }
  const bytesOf = (content: unknown): Uint8Array =>
    typeof content === 'string' ? utf8(content) : (content as Uint8Array)
  return entries.map(([url, content]) => [url, bytesOf(content)])
}

/** Compares the resources that a VC 2.0 credential names in `relatedResource` with their digests. */
export class ResourceIntegrity {
  readonly #load: () => Promise<ResourceComparison>

  constructor(
    settings: Settings,
    { relatedResources = {}, fetchRelatedResources = false }: StatusAwareCredentialPluginOptions = {},
  ) {
    if (typeof fetchRelatedResources !== 'boolean') {
      const detail = `fetchRelatedResources is ${quote(fetchRelatedResources)}; use a boolean.`
      throw new DidStatusError('invalid_setup', detail)
    }
    const supplied = suppliedIn(relatedResources)
    const fetch = fetchRelatedResources ? fetchOnDemand(settings) : undefined
    this.#load = onDemand(
      'related resources',
      async () => new (await import('./compare.js')).ResourceComparison(supplied, fetch),
    )
  }

  /** `credential` is the caller's own, or one whose proof holds: this may send requests to the URLs in it. */
  async check(credential: JsonObject, call: Call, code: ErrorCode): Promise<void> {
    // Outside VC 2.0 the name is the application's.
    if (credential.relatedResource === undefined || !isVersion2(credential)) return
    await (await this.#load()).check(credential, call, code)
  }
}
