import type { AnyAgent } from '../base/agent.js'
import { Budget, type BudgetLimits } from '../base/budget.js'
import { DidStatusError, quote } from '../base/errors.js'
import { DEFAULT_LIMITS, type Settings } from '../base/options.js'
import { Tolerance } from '../base/tolerance.js'
import { takeEnclosingCall, nextSequenceNumber, type VerificationContext } from '../proofs/context.js'
import type { SignerResolver } from '../proofs/signer-resolver.js'
import { Trust } from '../proofs/trusted-issuers.js'
import type { VerifiedDocument } from '../proofs/verified-document.js'
import { verifierPolicyOf } from '../status/verifier/installed-verifier.js'
import type { VerifyArgs } from './types.js'

/** The context of one `verifyCredential` or `verifyPresentation`. */
export interface Verification extends VerificationContext {
  args: VerifyArgs
  trust: Trust
  /** For a credential inside a presentation: that presentation, and the request which it had to answer. */
  enclosing?: { presentation: VerifiedDocument; challenge?: string; domain?: string }
  /** The bytes of the remote contexts that a credential with a `relatedResource` was read under, by URL. */
  fetchedContexts?: Map<string, Uint8Array>
}

/** What a plugin or provider brings to each verification. */
export interface VerifierSetup {
  settings: Settings
  trust: Trust
  resolver: SignerResolver
}

/** A limit counts whether it was given to this plugin or to `StatusVerifier`. Of two, the lower does. */
function budgetLimitsOf(own: BudgetLimits, other: BudgetLimits = own): BudgetLimits {
  const chosen = (name: keyof BudgetLimits): number => {
    if (own[name] === DEFAULT_LIMITS[name]) return other[name]
    return other[name] === DEFAULT_LIMITS[name] ? own[name] : Math.min(own[name], other[name])
  }
  return { callBytes: chosen('callBytes'), callMs: chosen('callMs') }
}

/** Whether `policies.trustedIssuers` has switched the check off. */
export function skipsTrust({ policies }: VerifyArgs): boolean {
  const policy: unknown = policies?.trustedIssuers
  if (policy === undefined || typeof policy === 'boolean') return policy === false
  const detail = `policies.trustedIssuers is ${quote(policy)}, but it only switches the check off; put trustedIssuers beside policies.`
  throw new DidStatusError('invalid_argument', detail)
}

export function beginVerification(
  args: VerifyArgs,
  agent: AnyAgent,
  { settings, trust, resolver }: VerifierSetup,
): Verification {
  const [outer, verifier] = [takeEnclosingCall(args), verifierPolicyOf(agent)]
  const budget = outer?.budget ?? new Budget(budgetLimitsOf(settings.limits, verifier?.limits))
  return {
    agent,
    resolve: outer?.resolve ?? resolver.forCall(agent, budget, args.resolutionOptions),
    // This is how the 'compat' of StatusVerifier reaches a list with an embedded proof.
    tolerance: new Tolerance(outer?.tolerance.validation === 'compat' ? 'compat' : settings.validation),
    budget,
    began: outer?.began ?? nextSequenceNumber(),
    args,
    trust: skipsTrust(args)
      ? Trust.ANYONE
      : trust.and(verifier?.trust ?? Trust.ANYONE).and(Trust.from(args, 'invalid_argument')),
  }
}
