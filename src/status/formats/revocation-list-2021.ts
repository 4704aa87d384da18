import { asArray, isObject, type JsonObject } from '../../base/json.js'
import { statusList2021 } from './status-list-2021.js'
import type { ListFormat } from './types.js'
import { readW3cEntry } from './w3c-entry.js'

const ENTRY_TYPE = 'RevocationList2021Status'
const REVOCATION = { statusPurpose: 'revocation' }

/** The list in the terms of the final StatusList2021. */
function asStatusList2021(credential: JsonObject): JsonObject {
  const credentialSubject = asArray(credential.credentialSubject).map((subject) =>
    isObject(subject) && asArray(subject.type).includes('RevocationList2021')
      ? { ...REVOCATION, ...subject, type: 'StatusList2021' }
      : subject,
  )
  return { ...credential, credentialSubject }
}

/**
 * The first draft of StatusList2021, which Microsoft Entra and the JWT VC Presentation Profile use. It knows only
 * revocation. It is read, and never issued.
 */
export const revocationList2021: ListFormat = {
  ...statusList2021,
  entryType: ENTRY_TYPE,
  isDraft: true,
  isEntry: (reference) => asArray(reference.type).includes(ENTRY_TYPE),
  readEntry: (reference, tolerance) => readW3cEntry({ ...REVOCATION, ...reference }, tolerance),
  readList: (credential, ...rest) => statusList2021.readList(asStatusList2021(credential), ...rest),
}
