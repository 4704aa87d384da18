import { isoTime } from '../../base/time.js'
import type { ListFormat } from './types.js'
import { PURPOSES } from './w3c-entry.js'
import { w3cFormat } from './w3c-list.js'

/** W3C Bitstring Status List 1.0. */
export const bitstringStatusList: ListFormat = w3cFormat('BitstringStatusList', 'u', {
  purposes: PURPOSES,
  // Each credential carries a message for every value, and 16 bits already need 65,536.
  bitSizes: Array.from({ length: 16 }, (_, at) => at + 1),
  describesValues: true,
  envelopes: ['vc+jwt'],
  writeList: ({ uri, issuer, purpose, ttlSeconds }, encoded, { issuedAt, expiresAt }) => ({
    '@context': ['https://www.w3.org/ns/credentials/v2'],
    id: uri,
    type: ['VerifiableCredential', 'BitstringStatusListCredential'],
    issuer,
    validFrom: isoTime(issuedAt),
    validUntil: isoTime(expiresAt),
    credentialSubject: {
      id: `${uri}#list`,
      type: 'BitstringStatusList',
      statusPurpose: purpose,
      encodedList: `u${encoded}`,
      ttl: ttlSeconds * 1000,
    },
  }),
})
