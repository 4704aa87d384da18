import { createDiscloseCryptosuite, createSignCryptosuite } from '@digitalbazaar/bbs-2023-cryptosuite'
import { generateBbsKeyPair } from '@digitalbazaar/bls12-381-multikey'
import { contexts as credentials } from '@digitalbazaar/credentials-context'
import { DataIntegrityProof } from '@digitalbazaar/data-integrity'
import { contexts as dataIntegrity } from '@digitalbazaar/data-integrity-context'
import { contexts as statusList2021 } from '@digitalbazaar/vc-status-list-context'
import { V2 } from '../support/outsider.js'
import { PILOTS } from './support.js'

// An issuer and a holder of bbs-2023, made of Digital Bazaar's libraries alone.

const CONTEXTS = new Map([...credentials, ...dataIntegrity, ...statusList2021])
const purpose = { term: 'assertionMethod', update: (proof) => ({ ...proof, proofPurpose: 'assertionMethod' }) }

export const documentLoader = async (url) => ({ documentUrl: url, document: CONTEXTS.get(url) })

/** It signs as a did:key, unless it is given another DID. */
export async function bbsIssuer(givenDid = undefined) {
  const key = await generateBbsKeyPair({ algorithm: 'BBS-BLS12-381-SHA-256' })
  const { publicKeyMultibase } = key
  const did = givenDid ?? `did:key:${publicKeyMultibase}`
  const id = `${did}#${givenDid ? 'multikey-1' : publicKeyMultibase}`

  async function issue(members = {}, mandatoryPointers = ['/issuer'], keyId = id) {
    const document = {
      '@context': [V2, { '@vocab': PILOTS }],
      type: ['VerifiableCredential'],
      issuer: did,
      credentialSubject: { role: 'pilot', born: '1990-01-31' },
      ...members,
    }
    const cryptosuite = createSignCryptosuite({ mandatoryPointers })
    const suite = new DataIntegrityProof({ signer: { ...key.signer(), id: keyId }, cryptosuite })
    return { ...document, proof: await suite.createProof({ document, purpose, proofSet: [], documentLoader }) }
  }

  return { did, issue, method: { id, type: 'Multikey', controller: did, publicKeyMultibase } }
}

export function deriveElsewhere({ proof, ...document }, ...selectivePointers) {
  const suite = new DataIntegrityProof({ cryptosuite: createDiscloseCryptosuite({ selectivePointers }) })
  return suite.derive({ document, purpose, proofSet: [proof], documentLoader })
}
