import { isObject, type JsonObject } from '../base/json.js'
import type { Tolerance } from '../base/tolerance.js'
import { entriesOf } from '../status/formats/registry.js'
import { collect, eachOf } from './envelope-report.js'
import type { CredentialFault } from './types.js'

/** The entries in `credentialStatus` that a verifier could not read. */
export function statusFaults(credential: JsonObject, tolerance: Tolerance): CredentialFault[] {
  return collect((_report, attempt) => {
    for (const [path, entry] of eachOf(credential, 'credentialStatus')) {
      if (isObject(entry)) attempt(path, () => entriesOf(entry, tolerance))
    }
  })
}
