import { DidStatusError, wrapError } from '../../base/errors.js'
import { readFileAs, textOf } from '../read-file.js'

/** The value of a variable, or the text of the file that `NAME_FILE` names, as containers pass secrets. */
export async function fromEnvironment(name: string): Promise<string | undefined> {
  const [value, file] = [process.env[name], process.env[`${name}_FILE`]]
  if (value !== undefined && file) throw new DidStatusError('invalid_setup', `Set one of ${name} and ${name}_FILE.`)
  // A template that was not filled in must not start a second issuer on a new database, or with a new secret.
  if (value?.trim() === '') throw new DidStatusError('invalid_setup', `${name} is empty; give it a value, or unset it.`)
  if (!file) return value?.trim()
  return readFileAs(file, textOf).catch((cause) => {
    throw wrapError('invalid_setup', `${name}_FILE`, cause)
  })
}
