import { DidStatusError, errorCodeOf } from '../base/errors.js'
import type { JsonObject } from '../base/json.js'
import { importPeer } from '../base/optional-peer.js'

// The optional peers have no types, so what we use of them is declared here.

export type DocumentLoader = (url: string) => Promise<{ documentUrl: string; contextUrl: null; document: JsonObject }>

export interface RdfcModule {
  cryptosuite: { canonize(input: unknown, options: JsonObject): Promise<string> }
}

/** What an ecdsa-sd-2023 proof says was signed. */
export interface SelectiveVerifyData {
  baseSignature: Uint8Array
  proofHash: Uint8Array
  publicKey: Uint8Array
  signatures: Uint8Array[]
  nonMandatory: string[]
  mandatoryHash: Uint8Array
}

interface ProofInput {
  document: JsonObject
  documentLoader: DocumentLoader
}

interface SelectiveCryptosuite {
  createVerifyData(input: ProofInput & { cryptosuite: object; proof: JsonObject }): Promise<SelectiveVerifyData>
  createProofValue(input: { verifyData: object; dataIntegrityProof: object }): Promise<string>
}

interface BbsCryptosuite {
  createVerifyData(input: ProofInput & { cryptosuite: object; proof: JsonObject }): Promise<{ nonMandatory: string[] }>
  createVerifier(input: { verificationMethod: object }): Promise<{ verify(input: { data: object }): Promise<boolean> }>
}

interface Peers {
  jsonld: { default: { expand(document: JsonObject, options: JsonObject): Promise<JsonObject[]> } }
  '@digitalbazaar/data-integrity': {
    DataIntegrityProof: new (options: { cryptosuite: object; signer?: object }) => {
      derive(input: ProofInput & { purpose: { term: unknown }; proofSet: JsonObject[] }): Promise<JsonObject>
    }
  }
  '@digitalbazaar/eddsa-rdfc-2022-cryptosuite': RdfcModule
  '@digitalbazaar/ecdsa-rdfc-2019-cryptosuite': RdfcModule
  '@digitalbazaar/ecdsa-sd-2023-cryptosuite': {
    createSignCryptosuite(options: { mandatoryPointers: string[] }): SelectiveCryptosuite
    createDiscloseCryptosuite(options: { selectivePointers: string[] }): object
    createVerifyCryptosuite(): SelectiveCryptosuite
  }
  '@digitalbazaar/bbs-2023-cryptosuite': {
    createDiscloseCryptosuite(options: { selectivePointers: string[] }): object
    createVerifyCryptosuite(): BbsCryptosuite
  }
}

const NAMES: (keyof Peers)[] = [
  'jsonld',
  '@digitalbazaar/data-integrity',
  '@digitalbazaar/eddsa-rdfc-2022-cryptosuite',
  '@digitalbazaar/ecdsa-rdfc-2019-cryptosuite',
  '@digitalbazaar/ecdsa-sd-2023-cryptosuite',
  '@digitalbazaar/bbs-2023-cryptosuite',
]

/** The message for one missing package installs them all, so that it is met only once. */
export async function peer<Name extends keyof Peers>(name: Name): Promise<Peers[Name]> {
  try {
    return await importPeer(name, 'JsonLdCredentialProvider')
  } catch (cause) {
    if (errorCodeOf(cause) !== 'invalid_setup') throw cause
    const detail = `JsonLdCredentialProvider needs the package ${name}; run: npm install ${NAMES.join(' ')}`
    throw new DidStatusError('invalid_setup', detail, { cause })
  }
}
