import type { VerificationMethod } from 'did-resolver'

// did:ethr and did:pkh documents name an account in place of its key, and Veramo's users issue with them.

export function accountOf(method: VerificationMethod): string | undefined {
  const account = method.blockchainAccountId ?? method.ethereumAddress
  if (typeof account !== 'string') return undefined
  return /^(?:eip155:\d+:)?0x([\da-f]{40})(?:@eip155:\d+)?$/.exec(account.toLowerCase())?.[1]
}

export const isAccount = (method: VerificationMethod): boolean => accountOf(method) !== undefined
