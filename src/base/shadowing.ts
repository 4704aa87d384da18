import { type AnyAgent, optionalPlugin, schemaOfMethod } from './agent.js'
import { DidStatusError } from './errors.js'

// Of two plugins with the same method the last wins. Veramo's CredentialPlugin, listed after ours, takes over
// verification in silence, and nothing can tell until one of our methods is called with the agent.

const SHADOWED =
  "Veramo's CredentialPlugin is listed after StatusAwareCredentialPlugin and replaces its methods, so revoked " +
  'credentials would pass and new ones would get no status. Remove CredentialPlugin from the plugins, and give its ' +
  'providers to StatusAwareCredentialPlugin.'

type FormatLister = { listUsableProofFormats(identifier: object): Promise<string[]> }

const NO_KEYS = { did: 'did:example:nobody', provider: '', keys: [], services: [] }

const answeredByOurs = new WeakSet<AnyAgent>()
const verdicts = new WeakMap<AnyAgent, false | Promise<boolean>>()

/** For `listUsableProofFormats` of our credential plugin, by which this file learns that the plugin is reached. */
export function noteAnswer(agent: AnyAgent): void {
  answeredByOurs.add(agent)
}

/** Only our plugin has `validateCredential`, and only Veramo's has this schema for `verifyCredential`. */
function hasBothSchemas(agent: AnyAgent): boolean {
  const { $ref } = (schemaOfMethod(agent, 'verifyCredential')?.arguments ?? {}) as { $ref?: string }
  return $ref?.endsWith('/IVerifyCredentialArgs') === true && !!optionalPlugin(agent, 'validateCredential')
}

/** A plugin can bring Veramo's schema without its methods, as a remote client does, so the agent is asked. */
async function confirm(agent: AnyAgent): Promise<boolean> {
  const lister = optionalPlugin<FormatLister>(agent, 'listUsableProofFormats')
  await lister?.listUsableProofFormats(NO_KEYS).catch(() => undefined)
  if (!lister || answeredByOurs.has(agent)) return false
  console.error(`veramo-did-status: ${SHADOWED}`)
  return true
}

/** Logs it once for each agent if Veramo's credential plugin shadows ours. A sound agent costs no wait. */
export function reportShadowing(agent: AnyAgent): false | Promise<boolean> {
  let verdict = verdicts.get(agent)
  if (verdict === undefined) verdicts.set(agent, (verdict = hasBothSchemas(agent) && confirm(agent)))
  return verdict
}

/** Logs it too, and refuses to go on. */
export async function refuseShadowing(agent: AnyAgent): Promise<void> {
  if (await reportShadowing(agent)) throw new DidStatusError('invalid_setup', SHADOWED)
}
