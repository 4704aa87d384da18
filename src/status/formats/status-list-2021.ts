import { isoTime } from '../../base/time.js'
import type { ListFormat } from './types.js'
import { w3cFormat } from './w3c-list.js'

/** StatusList2021, the VC 1.1 predecessor of Bitstring Status List: one bit, no multibase prefix and no `ttl`. */
export const statusList2021: ListFormat = w3cFormat('StatusList2021', '', {
  purposes: ['revocation', 'suspension'],
  bitSizes: [1],
  describesValues: false,
  hasDisputedBitOrder: true,
  envelopes: ['jwt'],
  writeList: ({ uri, issuer, purpose }, encoded, { issuedAt, expiresAt }) => ({
    '@context': ['https://www.w3.org/2018/credentials/v1', 'https://w3id.org/vc/status-list/2021/v1'],
    id: uri,
    type: ['VerifiableCredential', 'StatusList2021Credential'],
    issuer,
    issuanceDate: isoTime(issuedAt),
    expirationDate: isoTime(expiresAt),
    credentialSubject: {
      id: `${uri}#list`,
      type: 'StatusList2021',
      statusPurpose: purpose,
      encodedList: encoded,
    },
  }),
})
