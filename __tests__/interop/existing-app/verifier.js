// Runs in the app's folder as someone else's verifier, which knows only what the app serves.
import { readFileSync } from 'node:fs'
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'
import { DataIntegrityCredentialProvider, getResolvers, JoseCredentialProvider } from 'veramo-did-status'
import { StatusAwareCredentialPlugin, StatusVerifier } from 'veramo-did-status'
import { JsonLdCredentialProvider } from 'veramo-did-status/json-ld'
import { options } from './settings.js'

const providers = [JoseCredentialProvider, DataIntegrityCredentialProvider, JsonLdCredentialProvider]
const agent = createAgent({
  plugins: [
    new DIDResolverPlugin(getResolvers(options)),
    new StatusVerifier(options),
    new StatusAwareCredentialPlugin(providers.map((Provider) => new Provider(options))),
  ],
})

const verdicts = []
for (const credential of JSON.parse(readFileSync('credentials.json', 'utf8'))) {
  const { verified, error } = await agent.verifyCredential({ credential })
  verdicts.push(verified ? 'verified' : error.errorCode)
}
console.log(JSON.stringify(verdicts))
