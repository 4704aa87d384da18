import type { AnyAgent } from '../../base/agent.js'
import { quote, wrapError } from '../../base/errors.js'
import { withinTime } from '../../net/deadline.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { encodeBits } from '../formats/compressed-bits.js'
import { formatNamed } from '../formats/registry.js'
import type { SigningPeriod } from '../formats/types.js'
import type { KeySet, KeySets } from './key-sets.js'
import type { Envelope } from './list-envelopes.js'
import { type SignedBody, withBody } from './served-list.js'
import type { ListRecord, ListValues } from './storage.js'

const SIGNING_MS = 15_000

export function periodFrom(issuedAt: number, { validForSeconds }: ListRecord): SigningPeriod {
  return { issuedAt, expiresAt: (Math.floor(issuedAt / 1000) + validForSeconds) * 1000 }
}

/** Halfway, which leaves the other half to get over an outage. */
export function renewalTimeOf({ issuedAt, expiresAt }: SigningPeriod): number {
  return Math.floor((issuedAt + expiresAt) / 2)
}

/** Throws unless the agent has a key that may sign for the issuer. */
export async function checkSigningKey(issuer: string, keyRef: string | undefined, agent: AnyAgent): Promise<void> {
  const request = { signer: issuer, relationship: 'assertionMethod', keyRef } as const
  await withinTime(SIGNING_MS, "Veramo's store", () => findSigningKey(agent, request), 'store_error')
}

/** Signs a list as it is given. Nothing is stored. */
export class ListSigner {
  constructor(private readonly keySets: KeySets) {}

  async sign(
    { record, values }: ListValues,
    envelope: Envelope,
    period: SigningPeriod,
    agent: AnyAgent,
    issuerKeys?: KeySet,
  ): Promise<SignedBody> {
    try {
      const keys = issuerKeys ?? (await this.keySets.read(record.issuer, agent))
      const format = formatNamed(record.type)
      const claims = format.writeList(record, await encodeBits(values, format.compression), period)
      return await withinTime(SIGNING_MS, 'The KMS', async () => {
        const keySet = await this.keySets.forSigning(record.issuer, keys, agent)
        const body = await envelope.sign(claims, { list: record, period, agent, signer: keys.signer })
        return withBody(
          { mediaType: envelope.mediaTypes[0], version: record.publishedVersion, ...period, keySet },
          body,
        )
      })
    } catch (cause) {
      throw wrapError('signing_failed', `The list ${quote(record.id)} could not be signed`, cause)
    }
  }
}
