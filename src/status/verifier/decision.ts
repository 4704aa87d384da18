import { messageOf, quote } from '../../base/errors.js'
import { asArray, type JsonObject, withoutUndefined } from '../../base/json.js'
import { isoTime } from '../../base/time.js'
import { formatsOfEntry } from '../formats/registry.js'
import type { CredentialState, ListFormat, StatusEntry } from '../formats/types.js'
import type { Check } from './check.js'
import type { ListCopy } from './freshness.js'
import type { ListSource } from './list-source.js'
import type { LookupSetup } from './lookup-setup.js'
import { objectionAmong } from './rivals.js'
import { unverifiable } from './status-errors.js'
import { askMethod, noAnswer } from './status-methods.js'
import type { CheckedStatusEntry, CheckedStatusList, StatusCheckResult } from './types.js'
import type { VerifiedList } from './verified-list.js'

interface Finding {
  state: CredentialState
  entry?: CheckedStatusEntry
  list?: CheckedStatusList
}

// Formatting two dates costs a tenth of a signature check, so it is done once for each list.
const descriptions = new WeakMap<VerifiedList, Partial<CheckedStatusList>>()

function describe(uri: string, { list, since }: ListCopy): CheckedStatusList {
  let description = descriptions.get(list)
  if (!description) {
    const [issuedAt, expiresAt] = [list.issuedAt, list.until].map((time) => (time === undefined ? time : isoTime(time)))
    description = withoutUndefined({ issuedAt, expiresAt, aggregationUri: list.content.aggregationUri })
    descriptions.set(list, description)
  }
  return { uri, ageSeconds: Math.max(0, Math.floor((Date.now() - since) / 1000)), ...description }
}

/** Looks up each of a credential's references, and adds them up to one state. */
export class Decision {
  constructor(
    private readonly source: Pick<ListSource, 'obtain'>,
    private readonly setup: LookupSetup,
  ) {}

  async decide(references: JsonObject[], check: Check, credential?: JsonObject): Promise<StatusCheckResult> {
    // Every reference is read before anything is fetched.
    const lookups: (() => Promise<Finding>)[] = []
    for (const reference of references) lookups.push(...this.#lookupsFor(reference, check, credential))
    const failures: unknown[] = []
    const result: StatusCheckResult = { revoked: false, state: 'valid', entries: [], lists: [], warnings: [] }
    // All are started, and then read in their order.
    for (const pending of lookups.map((lookup) => lookup().catch((error) => void failures.push(error)))) {
      const { state = 'valid', entry, list }: Partial<Finding> = (await pending) ?? {}
      if (state !== 'valid' && result.state !== 'revoked') Object.assign(result, { revoked: true, state })
      if (entry) result.entries.push(entry)
      if (list) result.lists.push(list)
    }
    // Nothing that another list could say undoes a revocation.
    if (failures.length > 0 && result.state !== 'revoked') throw failures[0]
    result.warnings = check.tolerance.warnings.concat(failures.map(messageOf))
    return result
  }

  #lookupsFor(reference: JsonObject, check: Check, credential?: JsonObject): (() => Promise<Finding>)[] {
    const formats = formatsOfEntry(reference)
    if (formats.length > 0) return formats.map((format) => this.#lookupIn(format, reference, check, credential))
    const types = reference.type === undefined ? Object.keys(reference) : asArray(reference.type)
    const method = types.map((type) => this.setup.methods.get(type)).find(Boolean)
    if (!method) {
      const type = quote(types.length === 1 ? types[0] : types)
      throw unverifiable(`The status type ${type} is not known; add a function for it to methods.`)
    }
    const lookup = async (): Promise<Finding> => {
      const state = await askMethod(method, reference, check, credential)
      if (state) return { state }
      throw noAnswer()
    }
    return [lookup]
  }

  /** Only a function for this very type is asked first. One for another mechanism cannot stand in for the list. */
  #lookupIn(format: ListFormat, reference: JsonObject, check: Check, credential?: JsonObject): () => Promise<Finding> {
    const readEntry = (): StatusEntry => ({ format, ...format.readEntry(reference, check.tolerance) })
    const method = check.at === undefined && this.setup.methods.get(format.entryType)
    if (!method) {
      const entry = readEntry()
      return () => this.#inList(entry, check)
    }
    // The entry is read only if the function declines, because one that it takes need not name a list.
    return async () => {
      const state = await askMethod(method, reference, check, credential)
      return state ? { state } : this.#inList(readEntry(), check)
    }
  }

  async #inList(entry: StatusEntry, check: Check): Promise<Finding> {
    const { uri, index, format } = entry
    const copy = await this.source.obtain(entry, check)
    for (const warning of copy.list.warnings) check.tolerance.warn(warning)
    const reading = format.readStatus(entry, copy.list.content, check.tolerance)
    const objection = copy.rivals && reading.state !== 'revoked' ? objectionAmong(copy.rivals, entry) : undefined
    if (objection) check.tolerance.warn(`Authentic versions of ${quote(uri)} disagree, so the stricter one counts.`)
    const { purpose, status, message, state } = objection ?? reading
    const checked: CheckedStatusEntry = { uri, index, purpose, status, valid: status === 0 }
    if (message !== undefined) checked.message = message
    if (state !== 'other') return { state, entry: checked, list: describe(uri, copy) }
    const isAccepted = this.setup.acceptedTokenStatuses.includes(status)
    if (!isAccepted)
      check.tolerance.warn(`Status ${status} is application-specific; acceptedTokenStatuses can admit it.`)
    return { state: isAccepted ? 'valid' : 'revoked', entry: checked, list: describe(uri, copy) }
  }
}
