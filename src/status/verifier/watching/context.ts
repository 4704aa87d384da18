import type { JsonObject } from '../../../base/json.js'
import type { Settings } from '../../../base/options.js'
import type { CheckFactory } from '../check-factory.js'
import type { ListSource } from '../list-source.js'
import type { LookupSetup } from '../lookup-setup.js'
import type { Scheduler } from './scheduler.js'
import type { StateRecords } from './state-records.js'
import type { WatchingAgent } from './types.js'

/** What the watcher uses of its `StatusVerifier`. It outlasts a stop. */
export interface VerifierParts {
  settings: Settings
  setup: LookupSetup
  checks: CheckFactory
  source: ListSource
  records: StateRecords
}

/** What all jobs share from a start to its stop. */
export interface WatchContext extends VerifierParts {
  agent: WatchingAgent
  scheduler: Scheduler
  intervalMs(): number
  report(error: unknown, credential?: string | JsonObject): void
}
