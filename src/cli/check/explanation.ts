import type { CheckedStatusEntry } from '../../status/verifier/types.js'
import type { Report } from './report.js'

function entryLine({ purpose, status, message, index, uri }: CheckedStatusEntry): string {
  return `${purpose} is ${status}${message ? ` (${message})` : ''} at index ${index} of ${uri}`
}

function factsOf({ verdict, kind, error, issuer, holder, type, validUntil, status }: Report): string[] {
  const noStatus = verdict === 'valid' && kind === 'credential' ? 'none, so the issuer cannot revoke it' : undefined
  const facts = [
    ['Reason', error && `${error.message} [${error.errorCode}]`],
    ['Issuer', issuer],
    ['Holder', holder],
    ['Type', type?.join(', ')],
    ['Expires', validUntil],
    ['Status', status?.state ?? noStatus],
    ...(status?.entries ?? []).map((entry) => ['', entryLine(entry)]),
  ]
  return facts.filter(([, value]) => value).map(([name = '', value]) => `  ${name.padEnd(8)} ${value}`)
}

const HEADLINES = {
  valid: (kind: string) => `VALID: the ${kind} verifies.`,
  rejected: (kind: string) => `REJECTED: the ${kind} does not hold.`,
  undetermined: (kind: string) => `UNDETERMINED: the ${kind} could not be checked, so do not accept it.`,
}

/** The report, for people. */
export function explain(report: Report): string[] {
  const inner = (report.credentials ?? []).flatMap((credential, at) => [
    `  Credential ${at + 1}: ${credential.verdict}`,
    ...factsOf(credential).map((line) => `  ${line}`),
  ])
  const warnings = report.warnings.map((warning) => `  Warning  ${warning}`)
  return [HEADLINES[report.verdict](report.kind), ...factsOf(report), ...inner, ...warnings]
}
