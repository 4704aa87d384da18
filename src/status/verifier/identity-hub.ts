import { bytesToHex } from '@noble/hashes/utils.js'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { asArray, isObject, type JsonObject, parseJson } from '../../base/json.js'
import { decodeText, isUrl, utf8 } from '../../base/text.js'
import { Tolerance } from '../../base/tolerance.js'
import { agentResolver, didOf, resolveLive } from '../../proofs/live-document.js'
import { decodeBase64 } from '../formats/compressed-bits.js'
import { malformed } from '../formats/entry-values.js'
import type { StatusListRetriever } from './types.js'

// Microsoft Entra names a list by a query, which has to be posted to a service of the issuer's DID.

const SERVICE = 'IdentityHub'

function parameterOf(didUrl: string, name: string): string | undefined {
  const value = new RegExp(`[?&]${name}=([^&#]*)`).exec(didUrl)?.[1]
  return value && decodeURIComponent(value)
}

export const isHubQuery = (uri: string): boolean =>
  /^did:[^#]*[?&]service=IdentityHub(?:&|$)/.test(uri) && /[?&]queries=/.test(uri)

/** Entra pads its base64 in some places and not in others. */
const bytesIn = (text: string, name: string): Uint8Array => decodeBase64(text, name, new Tolerance('compat'))

/** Only these members are passed on, so that a stranger's credential cannot have anything else posted. */
function descriptorIn(didUrl: string): { method: string; schema: string; objectId: string } {
  const queries = parseJson(decodeText(bytesIn(parameterOf(didUrl, 'queries') ?? '', 'queries')), 'queries')
  const [query, another] = asArray(queries)
  const { method, schema, objectId } = isObject(query) ? query : ({} as JsonObject)
  if (!another && method === 'CollectionsQuery' && isUrl(schema) && typeof objectId === 'string') {
    return { method, schema, objectId }
  }
  throw malformed('queries', queries, 'one CollectionsQuery with a schema and an objectId')
}

async function hubOf(did: string, agent: AnyAgent): Promise<string> {
  const { service } = await resolveLive(agentResolver(agent), did)
  const endpoints = asArray(service)
    .filter((each) => asArray(each?.type).includes(SERVICE))
    .flatMap((each) => asArray<unknown>(each.serviceEndpoint))
  const url = endpoints.flatMap((each) => (isObject(each) ? asArray(each.instances) : [each])).find(isUrl)
  if (url) return url
  throw new DidStatusError('not_found', `${quote(did)} has no service of the type ${SERVICE}.`)
}

function listIn({ replies }: JsonObject, objectId: string): Uint8Array {
  const entries = asArray(replies).flatMap((reply) => (isObject(reply) ? asArray(reply.entries) : []))
  const lists = entries
    .filter(isObject)
    .filter(({ descriptor }) => !isObject(descriptor) || (descriptor.objectId ?? objectId) === objectId)
  const data = lists.length === 1 && lists[0]!.data
  if (typeof data === 'string') return data.includes('.') ? utf8(data) : bytesIn(data, "The hub's data")
  throw new DidStatusError(
    'not_found',
    `The hub answered with ${lists.length} entries for ${quote(objectId)}, not with one list.`,
  )
}

/** It only labels a request, and a phone has no `crypto.getRandomValues` without a polyfill. */
function randomUuid(): string {
  const bytes = Uint8Array.from({ length: 16 }, () => Math.random() * 256)
  return bytesToHex(bytes).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-')
}

/** `post` sends JSON through the guarded fetch, and parses the answer. */
export function hubRetriever(
  agent: AnyAgent,
  post: (url: string, json: Uint8Array) => Promise<JsonObject>,
): StatusListRetriever {
  return async (didUrl) => {
    const [target, descriptor] = [didOf(didUrl), descriptorIn(didUrl)]
    const request = JSON.stringify({ requestId: randomUuid(), target, messages: [{ descriptor }] })
    const answer = await post(await hubOf(target, agent), utf8(request))
    return listIn(answer, descriptor.objectId)
  }
}
