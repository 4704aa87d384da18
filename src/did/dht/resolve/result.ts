import type { DIDResolutionResult } from 'did-resolver'
import { withoutUndefined } from '../../../base/json.js'
import { isoTime } from '../../../base/time.js'
import { resolved } from '../../resolution.js'
import { fromRecords } from '../codec/from-records.js'
import { readPacket } from '../codec/read-packet.js'
import { timeOfSeq } from '../codec/signed-item.js'
import type { Found } from '../network/lookup.js'

/** DID Core wants times without fractions of a second. */
function dateOf(seq: bigint): string | undefined {
  const time = timeOfSeq(seq)
  return time === undefined ? undefined : isoTime(time).replace(/\.\d+Z$/, 'Z')
}

/** The document in a verified item, with the metadata that the specification asks for. */
export async function resultOf(did: string, found: Found, expiry?: number): Promise<DIDResolutionResult> {
  const { item, earliest, gateway, warnings } = found
  const { document, types, gateways, previous, commitment, deactivated } = await fromRecords(
    did,
    readPacket(item.packet),
  )
  const metadata = withoutUndefined({
    versionId: String(item.seq),
    created: dateOf(earliest),
    updated: dateOf(item.seq),
    deactivated,
    types: types?.map(String),
    expiry,
    gateways,
    previousDid: previous?.did,
    commitment,
    disclosed: commitment && false,
  })
  const result = resolved(document, metadata, warnings)
  if (gateway) result.didResolutionMetadata.gateway = gateway
  return result
}
