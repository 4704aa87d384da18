import { Budget } from '../../base/budget.js'
import { DidStatusError } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { Tolerance } from '../../base/tolerance.js'
import { formatOfList } from '../formats/registry.js'
import type { ListFormat } from '../formats/types.js'
import { claimedUriOf, describeDocument, listBytesOf, type ListEnvelope } from '../verifier/list-envelope.js'
import { readListEnvelope } from '../verifier/list-forms.js'
import { invalid } from './arguments.js'

/** Takes apart a signed list that a caller hands over. Nothing in the result is verified. */
export function openGivenList(
  list: string | JsonObject,
  { limits, validation }: Settings,
): { body: Uint8Array; envelope: ListEnvelope; format: ListFormat; claimedUri?: string } {
  if (!list) throw invalid('list', list, 'pass the signed list as it is served')
  const body = listBytesOf(list)
  if (body.length > limits.statusListDownloadBytes) {
    const detail = `The list is over limits.statusListDownloadBytes (${limits.statusListDownloadBytes}).`
    throw new DidStatusError('limit_exceeded', detail)
  }
  const envelope = readListEnvelope(body, limits.nesting, new Tolerance(validation), new Budget(limits))
  const format = formatOfList(envelope.content())
  if (!format) {
    const detail = `list is not a status list of a known format, but ${describeDocument(envelope)}.`
    throw new DidStatusError('invalid_argument', detail)
  }
  return { body, envelope, format, claimedUri: claimedUriOf(envelope) }
}
