import { DidStatusError, quote } from '../../base/errors.js'
import { isObject } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { checkProxy } from '../../net/fetch-on-demand.js'
import { type BitOrderLookup, bitOrdersFrom } from './bit-order.js'
import type { OfflineStore } from './offline-store.js'
import type { StatusListRetriever, StatusMethod, StatusVerifierOptions } from './types.js'

/** The options for looking statuses up. They are checked at once, and the code that uses them loads later. */
export interface LookupSetup {
  settings: Settings
  /** Gives everyone who may sign the lists of an issuer, the issuer first. */
  statusIssuersOf: (issuer: string) => string[]
  bitOrderOf: BitOrderLookup
  retrievers: Record<string, StatusListRetriever>
  methods: Map<unknown, StatusMethod>
  acceptedTokenStatuses: number[]
  store?: OfflineStore
  worksOffline: boolean
}

function statusIssuersFrom(trusted: StatusVerifierOptions['trustedStatusIssuers'] = []): (issuer: string) => string[] {
  const isNames = (value: unknown): boolean => Array.isArray(value) && value.every((name) => typeof name === 'string')
  if (!(isObject(trusted) ? Object.values(trusted).every(isNames) : isNames(trusted))) {
    const detail = `trustedStatusIssuers is ${quote(trusted)}; use a list of issuers, or a map from issuer to such a list.`
    throw new DidStatusError('invalid_setup', detail)
  }
  if (Array.isArray(trusted)) return (issuer) => [issuer, ...trusted]
  return (issuer) => [issuer, ...(Object.hasOwn(trusted, issuer) ? trusted[issuer]! : [])]
}

export function lookupSetupFrom(settings: Settings, options: StatusVerifierOptions, store?: OfflineStore): LookupSetup {
  const { methods = {}, acceptedTokenStatuses = [] } = options
  if (!Array.isArray(acceptedTokenStatuses) || acceptedTokenStatuses.some((value) => value === 1 || value === 2)) {
    const detail = `acceptedTokenStatuses is ${quote(acceptedTokenStatuses)}; use a list of values from 3.`
    throw new DidStatusError('invalid_setup', detail)
  }
  checkProxy(settings)
  return {
    settings,
    statusIssuersOf: statusIssuersFrom(options.trustedStatusIssuers),
    bitOrderOf: bitOrdersFrom(options.bitOrder),
    retrievers: { ...options.retrievers },
    methods: new Map(Object.entries(methods)),
    acceptedTokenStatuses,
    store,
    worksOffline: !!store && options.offline !== false,
  }
}
