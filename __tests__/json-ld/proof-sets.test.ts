import { expect, it } from 'vitest'
import { DataIntegrityCredentialProvider } from '../../src/credential/data-integrity/provider.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { jcsSigner } from '../credential/jcs-signer.js'
import { createVerifier } from '../support/agents.js'
import { faultOf, issuerOf } from './support.js'

it('verifies every proof of a set that mixes RDF and JCS suites', async () => {
  const { proof: rdf, ...document } = await (await issuerOf('eddsa-rdfc-2022')).issue()
  const jcs = jcsSigner().proofOf(document)
  const verifier = createVerifier({
    providers: [new DataIntegrityCredentialProvider(), new JsonLdCredentialProvider()],
  })
  const faultWith = (...proof) => faultOf(verifier, { ...document, proof })

  expect(await faultWith(jcs, rdf)).toBeUndefined()
  expect(await faultWith({ ...jcs, nonce: 'x' }, rdf)).toMatch(/^invalid_signature/)
  expect(await faultWith(jcs, { ...rdf, nonce: 'x' })).toMatch(/^invalid_signature/)
  expect(await faultWith(rdf, { ...rdf, cryptosuite: 'unknown-2099' })).toMatch(/^not_supported: .*"unknown-2099"/)
})
