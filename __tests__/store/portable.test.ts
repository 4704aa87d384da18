import * as typeorm from 'typeorm'
import { expect, it } from 'vitest'
import { bundleForBrowser } from '../interop/bundle.js'
import { createIssuer, createVerifier, verdictOf } from '../support/agents.js'
import { ASYNC_ENGINES, openDatabase } from '../support/database.js'

/** The stores as a phone runs them: with no module and no global of Node's. */
async function storesWithoutNode() {
  const { outputFiles } = await bundleForBrowser('../../dist/store/index.js', {
    conditions: ['react-native'],
    external: ['typeorm'],
    format: 'cjs',
    splitting: false,
    define: { 'globalThis.Buffer': 'undefined' },
  })
  const module = { exports: {} }
  new Function('module', 'require', 'Buffer', 'process', 'setImmediate', outputFiles[0].text)(module, () => typeorm)
  return module.exports
}

it.each(ASYNC_ENGINES)('the store needs nothing of Node on %s', async (engine) => {
  const { StatusListStore } = await storesWithoutNode()
  const dataSource = await openDatabase(engine)
  const { issue, setStatus } = await createIssuer({ dataSource, manager: { store: new StatusListStore(dataSource) } })
  const [kept, revoked] = await Promise.all(
    ['kept', 'revoked'].map((correlationId) => issue({ type: 'BitstringStatusList', correlationId })),
  )
  await setStatus({ correlationId: 'revoked' }, 'revoked')
  const verifier = createVerifier()
  expect([await verdictOf(verifier, kept), await verdictOf(verifier, revoked)]).toEqual(['verified', 'revoked'])
})
