import type { IDIDManager, IIdentifier } from '@veramo/core-types'
import { type AnyAgent, callUnvalidated, requirePlugin } from '../../base/agent.js'
import { type DidStatusError, errorCodeOf, messageOf, quote, wrapError } from '../../base/errors.js'

// Identifiers are read past the schema check, which refuses the nulls that Veramo's own SQL store gives.

/** Veramo's stores tell a missing row from a failed database only by their message. */
export function isNotFound(error: unknown): boolean {
  return /not[ _]found/i.test(messageOf(error))
}

export function lookupError(rule: string, cause: unknown): DidStatusError {
  if (isNotFound(cause)) return wrapError('invalid_argument', rule, cause)
  return wrapError('store_error', "Veramo's store failed", cause)
}

export async function getIdentifier(agent: AnyAgent, did: string): Promise<IIdentifier> {
  requirePlugin<IDIDManager>(agent, 'didManagerGet', 'DIDManager')
  try {
    return await callUnvalidated<IIdentifier>(agent, 'didManagerGet', { did })
  } catch (cause) {
    throw lookupError(`${quote(did)} must be a DID managed by this agent`, cause)
  }
}

export function findIdentifier(agent: AnyAgent, did: string): Promise<IIdentifier | undefined> {
  return getIdentifier(agent, did).catch((error) => {
    if (errorCodeOf(error) !== 'invalid_argument') throw error
    return undefined
  })
}

export function allIdentifiers(agent: AnyAgent): Promise<IIdentifier[]> {
  requirePlugin<IDIDManager>(agent, 'didManagerFind', 'DIDManager')
  return callUnvalidated<IIdentifier[]>(agent, 'didManagerFind', {})
}

/**
 * The identifiers that would lose a key or a service if it were stored under one of `dids`. Veramo's SQL store gives
 * each to one identifier. It is known by its entities: the other stores list plain objects, and let DIDs share.
 */
export async function rivalIdentifiers(agent: AnyAgent, dids: string[]): Promise<IIdentifier[]> {
  const isEntity = (identifier: IIdentifier): boolean => identifier.constructor?.name !== 'Object'
  return (await allIdentifiers(agent)).filter((other) => isEntity(other) && !dids.includes(other.did))
}

export function holdsKey({ keys }: Pick<IIdentifier, 'keys'>, kid: string): boolean {
  return keys.some((key) => key.kid === kid)
}
