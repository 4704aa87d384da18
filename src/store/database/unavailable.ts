import { DidStatusError } from '../../base/errors.js'

/** A failure of the database as a whole, and not of the work that met it. Any other work would have failed too. */
export class Unavailable extends DidStatusError {
  constructor(detail: string, options?: { cause?: unknown }) {
    super('store_error', detail, options)
  }
}
