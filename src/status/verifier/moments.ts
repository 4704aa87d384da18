// Tells whether a list was requested after a check began, which makes it fresh enough for that check whatever its
// ttl. A clock cannot: it is too coarse, and may be set back.

let moments = 0

/** Higher with each call. */
export function nextSequenceNumber(): number {
  return ++moments
}
