/** A request or a credential that breaks a rule. `code` is for programs, and `status` for the HTTP answer. */
export class Refusal extends Error {
  constructor(code, message, status = 400) {
    super(message)
    Object.assign(this, { code, status })
  }
}

/** Gives the named members of `claims`, which must be text. */
export function requireText(claims, ...names) {
  for (const name of names) {
    if (typeof claims?.[name] !== 'string' || !claims[name]) throw new Refusal('malformed', `${name} must be a string.`)
  }
  return Object.fromEntries(names.map((name) => [name, claims[name]]))
}
