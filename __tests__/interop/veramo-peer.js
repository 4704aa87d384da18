// Veramo's own providers of embedded proofs, which come with its CLI.
import { CredentialProviderEIP712 } from '@veramo/credential-eip712'
import * as ld from '@veramo/credential-ld'

export const eip712Provider = () => new CredentialProviderEIP712()

/** It knows Veramo's default contexts, which have no status terms, and `contexts`. */
export const ldProvider = (contexts = {}) =>
  new ld.CredentialProviderLD({
    contextMaps: [ld.LdDefaultContexts, contexts],
    suites: [
      new ld.VeramoEd25519Signature2018(),
      new ld.VeramoEd25519Signature2020(),
      new ld.VeramoJsonWebSignature2020(),
    ],
  })
