import { DidStatusError } from '../base/errors.js'

/** `allowPrivate` is no way out, because with it a name must still not lead to a cloud's metadata service. */
export function unguarded(remedy = 'Bundle with its condition, "node" or "workerd"'): DidStatusError {
  const detail = `This build cannot check addresses on this runtime. ${remedy}, or set network.fetch.`
  return new DidStatusError('address_refused', detail)
}
