import { asArray, isObject, type JsonObject } from '../../base/json.js'

// In an SD-JWT VC only the registered claims say whether it holds. The names of the W3C data model are free there.

const W3C_DATES = ['validFrom', 'validUntil', 'issuanceDate', 'expirationDate']
const ENTRY_MEMBERS = ['type', 'statusListCredential', 'status_list', 'idx']

/** We issue an entry of a W3C list as `credentialStatus` in an SD-JWT VC too, so there it keeps its meaning. */
const hasStatusEntry = (value: unknown): boolean =>
  asArray(value).some((entry) => isObject(entry) && ENTRY_MEMBERS.some((name) => name in entry))

/**
 * The names that would decide validity in a W3C credential, and are the application's own here. One that is signed
 * with a `credentialSubject` is a W3C credential too, and has none.
 */
export function ordinaryNamesIn(signed: JsonObject, revealed: JsonObject = signed): string[] {
  if (signed.vct === undefined || signed.credentialSubject !== undefined) return []
  return hasStatusEntry(revealed.credentialStatus) ? W3C_DATES : [...W3C_DATES, 'credentialStatus']
}
