import type { DIDDocument } from 'did-resolver'
import { asArray, withoutUndefined } from '../../../base/json.js'
import { jwkThumbprint } from '../../../keys/jwk.js'
import { publicKeyOf } from '../../../keys/managed-key.js'
import { RELATIONSHIPS } from '../../../keys/verification-method.js'
import { fragmentOf } from '../codec/content.js'
import { holds, withMembers, withoutKey, withSettings } from './edits.js'
import type { DhtDIDCreateOptions } from './options.js'
import type { DhtState } from './state.js'

// What a DID takes over from the one that it succeeds.

/** New keys in the roles of the previous DID's: whatever exposed its identity key may have exposed them too. */
export function replacementKeys({ document, keys }: DhtState): NonNullable<DhtDIDCreateOptions['keys']> {
  return keys.slice(1).map((key) => {
    const method = document.verificationMethod!.find((candidate) => holds(candidate, key))!
    const id = fragmentOf(method.id, document.id)
    return withoutUndefined({
      type: key.type,
      id: id === jwkThumbprint(publicKeyOf(key)) ? undefined : id,
      purposes: RELATIONSHIPS.filter((name) => document[name]?.includes(method.id)),
      alg: method.publicKeyJwk?.alg,
      controller: method.controller === document.id ? undefined : method.controller,
    })
  })
}

/** Gives `state` all of `previous` but its own keys, its controller, and the URL that serves its disclosure. */
export function inherit(state: DhtState, previous: DhtState): DhtState {
  const [from, to] = [previous.document.id, state.document.id]
  const { document } = previous.keys.slice(1).reduce((rest, { kid }) => withoutKey(rest, kid), previous)
  const moved: DIDDocument = JSON.parse(JSON.stringify(document).replaceAll(`"${from}#`, `"${to}#`))
  const others = asArray(moved.verificationMethod)
    .filter(({ id }) => id !== `${to}#0`)
    .map((method) => (method.controller === from ? { ...method, controller: to } : method))
  const verificationMethod = [state.document.verificationMethod![0]!, ...others]
  const { types, gateways, disclosable } = previous
  const members = withMembers(state, { ...moved, id: to, controller: undefined, verificationMethod })
  return withSettings(members, { types, gateways, disclosable: disclosable && true })
}
