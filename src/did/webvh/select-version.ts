import { DidStatusError, quote } from '../../base/errors.js'
import type { JsonObject } from '../../base/json.js'
import { queryOf } from '../url/query.js'
import { rulesNamed } from './log/rules.js'
import { preciseTime, type Version } from './log/verify-entry.js'
import type { History } from './log/verify-log.js'
import { versionWithId } from './log/witnessing.js'

type Select = (history: History) => Version | undefined

const SELECTORS: Record<string, (value: string) => Select> = {
  versionId: (id) => (history) => versionWithId(history.versions, id),

  versionNumber(number) {
    if (/^\d{1,15}$/.test(number)) return ({ versions }) => versions[Number(number) - 1]
    throw new DidStatusError('invalid_argument', `versionNumber is ${quote(number)}; it must be a whole number.`)
  },

  versionTime(value) {
    const time = preciseTime(value, 'versionTime', 'invalid_argument')
    return ({ versions, failure }) => {
      const version = versions.findLast((candidate) => candidate.time <= time)
      // For how long the last valid version held is told only by the invalid entry after it.
      return failure && version && version === versions.at(-1) && version.time < time ? undefined : version
    }
  },
}

/** Picks the version that was asked for, or throws. */
export type VersionRequest = (history: History) => Version

/** Reads `versionId`, `versionTime` and `versionNumber` from a DID URL's query and from the resolution options. */
export function versionRequestOf(query: string | undefined, options: JsonObject): VersionRequest {
  const parameters = queryOf(query)
  const asked = Object.keys(SELECTORS).flatMap((name) =>
    [...parameters.getAll(name), ...(options[name] === undefined ? [] : [String(options[name])])].map((value) => ({
      label: `${name} ${quote(value)}`,
      select: SELECTORS[name]!(value),
    })),
  )
  return (history) => {
    const { versions, failure } = history
    const last = versions.at(-1)
    const [version, ...others] =
      asked.length > 0 ? asked.map(({ select }) => select(history)) : [failure ? undefined : last]
    if (failure && !(version && rulesNamed(last!.parameters.method).validPrefix)) throw failure
    if (version && others.every((other) => other === version)) return version
    const labels = asked.map(({ label }) => label).slice(0, 3)
    throw new DidStatusError('not_found', `The DID has no version with ${labels.join(' and ')}.`)
  }
}
