import type { IVerifyResult } from '@veramo/core-types'
import type { ErrorCode } from '../base/errors.js'
import { ProviderRefusal } from '../proofs/foreign/provider.js'
import { failureOf } from '../status/verifier/status-errors.js'

/** Verification answers with a verdict whatever it is given. `fallback` is the code of an error that is not ours. */
export function refusalFor(error: unknown, fallback: ErrorCode): IVerifyResult {
  if (error instanceof ProviderRefusal) return error.result
  return { verified: false, error: failureOf(error, fallback) }
}
