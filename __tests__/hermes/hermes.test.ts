import { beforeAll, describe } from 'vitest'
import { bundleApp, createProject, type Kind } from './bundle.js'
import { launch } from './phone.js'
import { credentialScenarios } from './scenarios/credentials.js'
import { didScenarios } from './scenarios/dids.js'
import { guideScenarios } from './scenarios/guide.js'
import { networkScenarios } from './scenarios/network.js'

const KINDS: Kind[] = ['expo', 'react-native']

// Bundling takes most of the time, so all scenarios share one bundle for each platform, and both are made at once.
let bundles: PromiseSettledResult<string>[]
beforeAll(async () => {
  createProject()
  bundles = await Promise.allSettled(KINDS.map(bundleApp))
}, 900_000)

describe.each(KINDS)('%s on Hermes', (kind) => {
  let bundle: string
  beforeAll(() => {
    const outcome = bundles[KINDS.indexOf(kind)]
    if (outcome.status === 'rejected') throw outcome.reason
    bundle = outcome.value
  })

  for (const scenarios of [guideScenarios, credentialScenarios, didScenarios, networkScenarios]) {
    scenarios((device?) => launch(kind, bundle, device), kind)
  }
})
