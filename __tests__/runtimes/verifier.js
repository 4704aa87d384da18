// The README's verifier. This file runs on each runtime, and knows our package only by its name.
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from 'veramo-did-status'

const createVerifier = (options) =>
  createAgent({
    plugins: [
      new DIDResolverPlugin(getResolvers(options)),
      new StatusVerifier(options),
      new StatusAwareCredentialPlugin([new JoseCredentialProvider()], options),
    ],
  })

// As servers do it: one agent, made at load, for all requests.
const lasting = createVerifier({ network: { allowPrivate: true } })

/** `'verified'`, `'revoked'` or the message of a refusal. A call with `options` gets an agent of its own. */
export async function verdictOf({ credential, statusOptions, options, hasOwnFetch }) {
  if (hasOwnFetch) options.network.fetch = (url, init) => fetch(url, init)
  const agent = options ? createVerifier(options) : lasting
  const { verified, error } = await agent.verifyCredential({ credential, statusOptions })
  return verified ? 'verified' : error.errorCode === 'revoked' ? 'revoked' : error.message
}
