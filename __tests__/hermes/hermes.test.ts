import { beforeAll, describe } from 'vitest'
import { bundleApp, createProject, type Kind } from './bundle.js'
import { launch } from './phone.js'
import { credentialScenarios } from './scenarios/credentials.js'
import { didScenarios } from './scenarios/dids.js'
import { guideScenarios } from './scenarios/guide.js'
import { networkScenarios } from './scenarios/network.js'

beforeAll(createProject)

// Bundling takes most of the time, so all scenarios share one bundle for each platform.
describe.each<Kind>(['expo', 'react-native'])('%s on Hermes', (kind) => {
  let bundle: string
  beforeAll(async () => void (bundle = await bundleApp(kind)), 900_000)

  for (const scenarios of [guideScenarios, credentialScenarios, didScenarios, networkScenarios]) {
    scenarios((device?) => launch(kind, bundle, device), kind)
  }
})
