import { DidStatusError, messageOf, quote } from './errors.js'
import { settlesWithin } from './sleep.js'

const LOAD_MS = 30_000

/**
 * Code that not every wallet needs. `load` holds an `import()`, which a bundler turns into a file of its own, so in a
 * browser it is a request that can hang or fail. A failure is not remembered.
 */
export function onDemand<Code>(feature: string, load: () => Promise<Code>): () => Promise<Code> {
  let loaded: Promise<Code> | undefined

  async function attempt(): Promise<Code> {
    try {
      const loading = load()
      if (await settlesWithin(LOAD_MS, loading)) return await loading
      throw new Error(`no answer within ${LOAD_MS} ms`)
    } catch (cause) {
      const remedy = "Check the connection, and that all of the app's script files are deployed."
      const detail = `The code for ${feature} could not be loaded: ${quote(messageOf(cause))}. ${remedy}`
      throw new DidStatusError('network_error', detail, { cause })
    }
  }

  return () =>
    (loaded ??= attempt().catch((error) => {
      loaded = undefined
      throw error
    }))
}
