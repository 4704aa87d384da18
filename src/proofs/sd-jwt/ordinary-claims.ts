import { asArray, isObject, type JsonObject } from '../../base/json.js'

// In an SD-JWT VC only the registered claims say whether it holds. The names of the W3C data model are free there.

const W3C_DATES = ['validFrom', 'validUntil', 'issuanceDate', 'expirationDate']

/**
 * We issue status entries as `credentialStatus` in an SD-JWT VC too. Any object there may be one: it may have no `type`,
 * or its members may be withheld.
 */
const hasStatusEntry = ({ credentialStatus }: JsonObject): boolean => asArray(credentialStatus).some(isObject)

/**
 * The names that would decide validity in a W3C credential, and are the application's own here. One that is signed
 * with a `credentialSubject` is a W3C credential too, and has none.
 */
export function ordinaryNamesIn(signed: JsonObject, revealed: JsonObject = signed): string[] {
  if (signed.vct === undefined || signed.credentialSubject !== undefined) return []
  return [signed, revealed].some(hasStatusEntry) ? W3C_DATES : [...W3C_DATES, 'credentialStatus']
}
