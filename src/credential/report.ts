import type { JsonObject } from '../base/json.js'
import type { Validation } from '../base/options.js'
import { Tolerance } from '../base/tolerance.js'
import { credentialFaults } from './envelope-report.js'
import { readRelatedResources } from './related-resources/read.js'
import { statusFaults } from './status-faults.js'
import type { CredentialReport } from './types.js'

/** The answer of `validateCredential`. */
export function reportOn(credential: JsonObject, validation: Validation): CredentialReport {
  const tolerance = new Tolerance(validation)
  const errors = [
    ...credentialFaults(credential, tolerance),
    ...statusFaults(credential, tolerance),
    ...readRelatedResources(credential, tolerance).faults,
  ]
  return { valid: errors.length === 0, errors, warnings: tolerance.warnings }
}
