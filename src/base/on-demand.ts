import { DidStatusError, messageOf, quote } from './errors.js'
import { settlesWithin } from './sleep.js'

const LOAD_MS = 30_000
// Recognised by its text, because only the message survives a resolver's result.
const NOT_LOADED = 'could not be loaded: '
const REMEDY = 'Check the connection and the deployed files. Where import() is not allowed, bundle into one file.'

export class LoadFailure extends DidStatusError {}

/** Such a failure says nothing about the input or about any host, so it may not be passed over as bad input or an outage. */
export const isLoadFailure = (error: unknown): boolean => messageOf(error).includes(NOT_LOADED)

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
      const detail = `The code for ${feature} ${NOT_LOADED}${quote(messageOf(cause))}. ${REMEDY}`
      throw new LoadFailure('network_error', detail, { cause })
    }
  }

  return () =>
    (loaded ??= attempt().catch((error) => {
      loaded = undefined
      throw error
    }))
}
