import type { IAgentPluginSchema } from '@veramo/core-types'
import { type AnyAgent, schemaOfMethod } from '../../base/agent.js'
import type { BudgetLimits } from '../../base/budget.js'
import { statusVerifierSchema } from '../../base/plugin-schemas.js'
import type { Trust } from '../../proofs/trusted-issuers.js'

/** The options of a `StatusVerifier` that also bind the credential plugin beside it. */
export interface VerifierPolicy {
  trust: Trust
  limits: BudgetLimits
}

// An agent does not list its plugins, but it shows the schema objects that they brought. So each verifier brings one
// of its own, by which the credential plugin finds that verifier's policy before it fetches anything.
const policies = new WeakMap<object, VerifierPolicy>()

export function verifierSchemaFor(policy: VerifierPolicy): IAgentPluginSchema {
  const { schemas, methods } = statusVerifierSchema.components
  const checkStatusReference = { ...methods.checkStatusReference }
  policies.set(checkStatusReference, policy)
  return { components: { schemas, methods: { ...methods, checkStatusReference } } }
}

/** The policy of the agent's `StatusVerifier`, if it has one in this process. */
export function verifierPolicyOf(agent: AnyAgent): VerifierPolicy | undefined {
  const schema = schemaOfMethod(agent, 'checkStatusReference')
  return schema && policies.get(schema)
}
