import { DidStatusError, quote } from '../../base/errors.js'
import { textOf, withoutUndefined } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import type { ProofContext } from '../../proofs/issuer-signature.js'
import type { ListContent, ListFormat, StatusPurpose } from '../formats/types.js'
import type { ListEnvelope } from '../verifier/list-envelope.js'
import { claimedSignerOf, proveListSigner } from '../verifier/list-signer.js'
import { hasExpired, verifyList } from '../verifier/verified-list.js'
import { integerIn, invalid } from './arguments.js'
import { inOwnBitOrder } from './bit-order.js'
import { openGivenList } from './given-list.js'
import { bitmapOf } from './index-pool.js'
import type { ListFactory } from './list-factory.js'
import type { StatusListImportArgs } from './list-types.js'
import { packedValues } from './status-values.js'
import type { NewList } from './storage.js'

interface ForeignList {
  format: ListFormat
  uri: string
  signer: string
  content: ListContent
  proofFormat?: string
}

/** The verifiers of the existing credentials expect the list to stay secured as it is. */
function proofFormatOf(envelope: ListEnvelope): string | undefined {
  if (envelope.kind === 'embedded') return textOf(envelope.proofFormats[0])
  return envelope.kind === 'cwt' ? envelope.type : undefined
}

async function readForeignList(
  args: StatusListImportArgs,
  settings: Settings,
  context: ProofContext,
): Promise<ForeignList> {
  const { body, envelope, format, claimedUri } = openGivenList(args.list, settings)
  const uri = args.uri ?? claimedUri
  const signer = claimedSignerOf(envelope) ?? args.issuer
  if (uri === undefined) throw invalid('uri', uri, 'the list does not name it, so pass the one in its credentials')
  if (signer === undefined) throw invalid('issuer', signer, 'the list does not name its signer, so pass it')

  const list = await verifyList(body, { format, uri }, settings, context.budget, (signed, tolerance) =>
    proveListSigner(signed, [signer], { ...context, tolerance }),
  )
  if (hasExpired(list, Date.now()) && args.allowExpired !== true) {
    const remedy = 'Export it again, or set allowExpired if it has every revocation.'
    throw new DidStatusError('STATUS_VERIFICATION_ERROR', `The status list ${quote(uri)} has expired. ${remedy}`)
  }
  return { format, uri, signer, content: list.content, proofFormat: proofFormatOf(envelope) }
}

/** Marks the indexes that may never be allocated, and gives their number. */
function markUsed({ record, values, taken }: NewList, usedIndexes: number[]): number {
  const [bitmap, packed] = [bitmapOf(taken), packedValues(record, values)]
  let count = 0
  const mark = (index: number): void => {
    if (index >= record.length || bitmap.get(index) === 1) return
    bitmap.set(index, 1)
    count++
  }
  for (const index of usedIndexes) mark(integerIn(index, 'An index in usedIndexes', 0, record.length - 1))
  // A credential at an index that is set would be born revoked, whether or not the caller listed it.
  values.forEach((byte, at) => {
    if (byte === 0) return
    for (let index = Math.floor((at * 8) / record.bits); index * record.bits < at * 8 + 8; index++) {
      if (index < record.length && packed.get(index) !== 0) mark(index)
    }
  })
  return count
}

/** Verifies another system's list, and makes one of ours with the same URI and values. */
export async function importedList(
  args: StatusListImportArgs,
  factory: ListFactory,
  settings: Settings,
  context: ProofContext,
): Promise<NewList> {
  const { usedIndexes } = args
  if (usedIndexes !== undefined && !Array.isArray(usedIndexes)) throw invalid('usedIndexes', usedIndexes, 'use a list')
  const { format, uri, signer, content, proofFormat } = await readForeignList(args, settings, context)
  const [purpose = args.purpose, another] = content.purposes ?? []
  if (another !== undefined) {
    const detail = `The list serves the purposes ${quote(content.purposes)} at once; only a list with one can be imported.`
    throw new DidStatusError('not_supported', detail)
  }
  if (args.purpose !== undefined && args.purpose !== purpose)
    throw invalid('purpose', args.purpose, `the list is for ${quote(purpose)}`)
  const bits = content.bits ?? args.bits ?? 1
  if (args.bits !== undefined && args.bits !== bits) throw invalid('bits', args.bits, `the list has ${bits}`)
  if (purpose === 'message' && content.bits === undefined && args.bits === undefined) {
    throw invalid('bits', undefined, 'a message list does not state its statusSize, so pass the one in its credentials')
  }
  const listed =
    content.messages &&
    [...content.messages].map(([value, message]) => ({ status: `0x${value.toString(16)}`, message }))
  const length = Math.floor((content.bytes.length * 8) / bits)

  const list = factory.build({
    ...withoutUndefined({
      messages: listed,
      proofFormat,
      ttlSeconds: content.ttlMs ? Math.ceil(content.ttlMs / 1000) : undefined,
    }),
    ...withoutUndefined(args),
    issuer: args.issuer ?? signer,
    type: format.type,
    purpose: purpose as StatusPurpose | undefined,
    uri,
    bits,
    // A list that is too short for strict verifiers grows; its indexes stay where they are.
    length: Math.max(length, format.minimumLength),
    defaultStatus: 0,
  })
  list.values.set(inOwnBitOrder(content.bytes, list.record, args).subarray(0, list.values.length))
  const allocated = markUsed(list, usedIndexes ?? [])
  const state = usedIndexes === undefined ? 'closed' : allocated === list.record.length ? 'full' : 'open'
  const importedBitOrder = args.bitOrder === format.bitOrder ? undefined : args.bitOrder
  return { ...list, record: withoutUndefined({ ...list.record, allocated, state, importedBitOrder }) }
}
