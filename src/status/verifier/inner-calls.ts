// What the hook and the verifier tell each other in the arguments of agent methods. Symbols do not survive JSON, so
// none of this can come from outside the process.

/** To `checkStatusReference`: when the verification began, by `nextSequenceNumber`. */
export const BEGAN = Symbol('began')

/** To `verifyCredential`: the verifier's `validation`, so that its `'compat'` reaches a list with an embedded proof. */
export const VALIDATION = Symbol('validation')
