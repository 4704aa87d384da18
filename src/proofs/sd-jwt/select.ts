import { DidStatusError, quote } from '../../base/errors.js'
import { isObject } from '../../base/json.js'
import type { SdJwt } from './read.js'

const memberOf = (parent: unknown, name: string | number): unknown =>
  typeof parent === 'object' && parent !== null && Object.hasOwn(parent, name) ? Reflect.get(parent, name) : undefined

function checkFrame(frame: unknown, claims: unknown, where: string): void {
  if (!isObject(frame)) {
    throw new DidStatusError('invalid_argument', `${where} is ${quote(frame)}; use an object such as { name: true }.`)
  }
  for (const [name, wanted] of Object.entries(frame)) {
    if (wanted === false || wanted === undefined) continue
    if (memberOf(claims, name) === undefined) {
      throw new DidStatusError(
        'invalid_argument',
        `${where} names ${quote(name)}, and the credential has no such claim.`,
      )
    }
    if (wanted !== true) checkFrame(wanted, memberOf(claims, name), `${where}[${quote(name)}]`)
  }
}

/** The SD-JWT with only the disclosures that `frame` names. Naming a nested one names those around it. */
export function selectDisclosures({ jwt, claims, disclosures }: SdJwt, frame: unknown): string {
  checkFrame(frame, claims, 'presentationFrame')
  const chosen = disclosures.filter(({ path }) => path.reduce(memberOf, frame))
  return [jwt.compact, ...chosen.map(({ text }) => text), ''].join('~')
}
