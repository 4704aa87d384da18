import { onDemand } from '../base/on-demand.js'

/** An agent that only verifies never looks for a key of its own. */
export const loadSigningKeys = onDemand('signing', () => import('./signing-key.js'))
