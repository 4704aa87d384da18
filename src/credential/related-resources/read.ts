import { detailOf, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { isUrl } from '../../base/text.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { CredentialFault } from '../types.js'
import { type Digest, readMultibase, readSri } from './digests.js'

const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[ -~]*)?$/
const DIGEST_MEMBERS = [
  ['digestSRI', readSri, 'a hash name, a hyphen and the digest in base64, such as sha384-…'],
  ['digestMultibase', readMultibase, 'a multihash in Multibase, such as uEi…'],
] as const

export interface RelatedResource {
  id: string
  mediaType?: string
  digests: Digest[]
}

/** The `relatedResource` of a VC 2.0 credential. The resources mean something only if there are no faults. */
export function readRelatedResources(
  { relatedResource: given }: JsonObject,
  tolerance: Tolerance,
): { resources: RelatedResource[]; faults: CredentialFault[] } {
  const resources = new Map<unknown, RelatedResource>()
  const faults: CredentialFault[] = []
  const report = (path: string, value: unknown, rule: string): void => {
    const found = value === undefined ? 'missing' : quote(value)
    faults.push({ path, message: `${path.slice(1)} is ${found}; it must be ${rule}.` })
  }

  function digestsIn(item: JsonObject, path: string): Digest[] {
    return DIGEST_MEMBERS.flatMap(([member, read, rule]) =>
      asArray(item[member]).map((text) => {
        const digest = typeof text === 'string' ? read(text) : undefined
        const at = `${path}/${member}`
        if (!digest) report(at, text, rule)
        try {
          if (digest?.isBare) tolerance.admit('invalid_credential', `${at.slice(1)} lacks its multihash header.`)
        } catch (error) {
          faults.push({ path: at, message: detailOf(error) })
        }
        return digest ?? {}
      }),
    )
  }

  if (given !== undefined && asArray(given).length === 0) report('/relatedResource', given, 'one or more objects')
  for (const [at, item] of asArray(given).entries()) {
    const path = Array.isArray(given) ? `/relatedResource/${at}` : '/relatedResource'
    const digests = isObject(item) ? digestsIn(item, path) : []
    if (!isObject(item) || digests.length === 0) {
      report(path, item, 'an object with an id, and a digestSRI or a digestMultibase')
      continue
    }
    const { id, mediaType } = item
    if (!isUrl(id) || resources.has(id)) report(`${path}/id`, id, 'a URL that no other related resource has')
    if (mediaType !== undefined && !(typeof mediaType === 'string' && MEDIA_TYPE.test(mediaType))) {
      report(`${path}/mediaType`, mediaType, 'a media type')
    }
    resources.set(id, { id, mediaType, digests } as RelatedResource)
  }
  return { resources: [...resources.values()], faults }
}
