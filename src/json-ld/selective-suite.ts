import { concatBytes } from '@noble/hashes/utils.js'
import { DidStatusError } from '../base/errors.js'
import { asArray, type JsonObject } from '../base/json.js'
import { utf8 } from '../base/text.js'
import { DATA_INTEGRITY_PROOF, isBaseProof, type ProofSuite, type Signing } from '../credential/data-integrity/suite.js'
import { signWithKms } from '../keys/managed-key.js'
import { keyFromMultikey, toMultibase } from '../keys/multikey.js'
import { verifySignature } from '../keys/public-key.js'
import { peer, type SelectiveVerifyData } from './peers.js'
import { EVERYTHING, mandatoryPointersFor } from './pointers.js'
import { Processing, type ProcessingSettings } from './processing.js'
import { rdfSuite } from './rdf-suite.js'
import { countSelectableStatements, derive, warnOfOptionalStatus } from './selective-disclosure.js'
import { checkSelectiveProofValue } from './selective-proof-value.js'

const SUITE = '@digitalbazaar/ecdsa-sd-2023-cryptosuite'

export async function checkSelectable(processing: Processing): Promise<void> {
  const statements = await countSelectableStatements(processing)
  const { proof, document } = processing
  if ('proofValue' in proof) checkSelectiveProofValue(proof, document, statements)
}

async function baseProofValue(
  { document, proof, documentLoader }: Processing,
  { agent, key, args }: Signing,
): Promise<string> {
  const { DataIntegrityProof } = await peer('@digitalbazaar/data-integrity')
  const mandatoryPointers = mandatoryPointersFor(document, args)
  const cryptosuite = (await peer(SUITE)).createSignCryptosuite({ mandatoryPointers })
  const sign = ({ data }: { data: Uint8Array }): Promise<Uint8Array> => signWithKms(agent, key, data)
  const signer = { id: proof.verificationMethod, algorithm: 'P-256', sign }
  const verifyData = await cryptosuite.createVerifyData({ cryptosuite, document, proof, documentLoader })
  return cryptosuite.createProofValue({
    verifyData,
    dataIntegrityProof: new DataIntegrityProof({ cryptosuite, signer }),
  })
}

/** Each statement that could have been withheld is signed by a key of its own proof, which the issuer signs. */
async function checkStatements({ publicKey, signatures, nonMandatory }: SelectiveVerifyData): Promise<void> {
  const refusal = new DidStatusError('invalid_signature', 'The disclosed statements are not those that were signed.')
  if (signatures.length !== nonMandatory.length) throw refusal
  const key = keyFromMultikey(toMultibase(publicKey))
  for (const [at, statement] of nonMandatory.entries()) {
    if (!(await verifySignature(key, 'ES256', utf8(statement), signatures[at]!))) throw refusal
  }
}

export function selectiveSuite(settings: ProcessingSettings): ProofSuite {
  return rdfSuite({
    name: 'ecdsa-sd-2023',
    type: DATA_INTEGRITY_PROOF,
    curve: 'P-256',

    async sign(document, options, signing) {
      const { args } = signing
      if (asArray(document.type).includes('VerifiablePresentation')) {
        throw new DidStatusError(
          'invalid_argument',
          'ecdsa-sd-2023 is for credentials; present them with ecdsa-rdfc-2019.',
        )
      }
      const processing = new Processing(document, options, settings, { args })
      await checkSelectable(processing)
      const proof = { ...options, proofValue: await baseProofValue(processing, signing) }
      return args.discloseAll === true
        ? derive(new Processing(document, proof, settings, { args }), [])
        : { ...document, proof }
    },

    async signedPart(document, given, call) {
      const processing = new Processing(document, { proofValue: undefined, ...given }, settings, call)
      await checkSelectable(processing)
      // Only a derived proof can be verified, but a holder has to check a credential as it was issued too.
      const proof = isBaseProof(given) ? ((await derive(processing, EVERYTHING)).proof as JsonObject) : given
      const cryptosuite = (await peer(SUITE)).createVerifyCryptosuite()
      const { documentLoader } = processing
      const signed = await cryptosuite.createVerifyData({ cryptosuite, document, proof, documentLoader })
      await checkStatements(signed)
      warnOfOptionalStatus(signed.nonMandatory, call.tolerance)
      const data = concatBytes(signed.proofHash, signed.publicKey, signed.mandatoryHash)
      return { algorithm: 'ES256', signature: signed.baseSignature, data }
    },
  })
}
