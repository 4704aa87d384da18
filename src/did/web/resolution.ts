import type { Settings } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { freshSeconds } from '../../net/cache-control.js'
import { changeMark } from '../recent-changes.js'
import { type FetchedResolution, ResolutionCache } from '../resolution-cache.js'
import { type Resolve, resolved } from '../resolution.js'
import { parseWebDocument } from './document.js'
import { createDidFileFetch } from './fetch-file.js'
import { checkHost, fileUrlOf, webLocationOf } from './location.js'

const ACCEPT = 'application/did+json, application/did+ld+json, application/json;q=0.9, */*;q=0.1'

/** The work of the did:web resolver, which it loads for its first DID. */
export function createWebResolution(settings: Settings, cacheSeconds: number): Resolve {
  const { limits, network, validation } = settings
  const fetchFile = createDidFileFetch(settings)
  const cache = new ResolutionCache(cacheSeconds)

  async function load(did: string, id: string): Promise<FetchedResolution> {
    const location = webLocationOf(id)
    checkHost(location, network.allowPrivate)
    const request = { maxBytes: limits.didDocumentBytes, headers: { accept: ACCEPT } }
    const { body, headers } = await fetchFile(fileUrlOf(location, 'did.json'), request)
    const tolerance = new Tolerance(validation)
    // The specification names no media type, and static hosts send text/plain or application/octet-stream.
    const document = parseWebDocument(body, did, limits.nesting, tolerance)
    return { result: resolved(document, {}, tolerance.warnings), freshSeconds: freshSeconds(headers) }
  }

  return ({ did, id }, resolution) => cache.get(`${changeMark(did)} ${did}`, resolution, () => load(did, id))
}
