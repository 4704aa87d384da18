import type { IIdentifier } from '@veramo/core-types'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray } from '../../../base/json.js'
import { fragmentOf } from '../codec/content.js'
import { withoutKey, withoutService } from './edits.js'
import type { DhtState } from './state.js'

/** A mistyped id must not pass for the removal of a key that has leaked. */
function removing(next: DhtState, part: string, exists: boolean): DhtState {
  if (exists || next.lastRemoved === part) return { ...next, lastRemoved: part }
  throw new DidStatusError('not_found', `${quote(next.document.id)} has no ${part}; see didManagerGet for what it has.`)
}

export function withoutKnownKey(state: DhtState, kid: string, identifier: IIdentifier): DhtState {
  const next = withoutKey(state, kid)
  const isRemoved = next.document.verificationMethod?.length !== state.document.verificationMethod?.length
  return removing(next, `key ${quote(kid)}`, isRemoved || identifier.keys.some((key) => key.kid === kid))
}

export function withoutKnownService(state: DhtState, id: string, { did, services }: IIdentifier): DhtState {
  const known = [...asArray(state.document.service), ...services]
  const exists = known.some((service) => fragmentOf(service.id, did) === fragmentOf(id, did))
  return removing(withoutService(state, id), `service ${quote(id)}`, exists)
}
