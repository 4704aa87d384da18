// Digital Bazaar's issuer and verifier, with a document loader that knows did:key and the lists it is told of.
import { contexts as credentials } from '@digitalbazaar/credentials-context'
import { DataIntegrityProof } from '@digitalbazaar/data-integrity'
import { contexts as dataIntegrity } from '@digitalbazaar/data-integrity-context'
import * as ecdsaJcs from '@digitalbazaar/ecdsa-jcs-2019-cryptosuite'
import * as ecdsaKeys from '@digitalbazaar/ecdsa-multikey'
import { cryptosuite as ecdsaRdfc } from '@digitalbazaar/ecdsa-rdfc-2019-cryptosuite'
import * as ecdsaSd from '@digitalbazaar/ecdsa-sd-2023-cryptosuite'
import * as ed25519Keys from '@digitalbazaar/ed25519-multikey'
import { Ed25519Signature2020 } from '@digitalbazaar/ed25519-signature-2020'
import * as eddsaJcs from '@digitalbazaar/eddsa-jcs-2022-cryptosuite'
import { cryptosuite as eddsaRdfc } from '@digitalbazaar/eddsa-rdfc-2022-cryptosuite'
import * as vc from '@digitalbazaar/vc'
import * as bitstringLists from '@digitalbazaar/vc-bitstring-status-list'
import { contexts as bitstring } from '@digitalbazaar/vc-bitstring-status-list-context'
import * as lists2021 from '@digitalbazaar/vc-status-list'
import { contexts as statusList2021 } from '@digitalbazaar/vc-status-list-context'
import { contexts as ed25519 } from 'ed25519-signature-2020-context'

export { vc }
export const LISTS = { BitstringStatusList: bitstringLists, StatusList2021: lists2021 }

const CONTEXTS = new Map([...credentials, ...dataIntegrity, ...bitstring, ...statusList2021, ...ed25519])
const CRYPTOSUITES = {
  'eddsa-jcs-2022': eddsaJcs,
  'ecdsa-jcs-2019': ecdsaJcs,
  'ecdsa-sd-2023': ecdsaSd,
  'eddsa-rdfc-2022': { createSignCryptosuite: () => eddsaRdfc, createVerifyCryptosuite: () => eddsaRdfc },
  'ecdsa-rdfc-2019': { createSignCryptosuite: () => ecdsaRdfc, createVerifyCryptosuite: () => ecdsaRdfc },
}

function keyDocument(url, proofFormat) {
  const [did, fragment] = url.split('#')
  const publicKeyMultibase = did.slice('did:key:'.length)
  const id = `${did}#${publicKeyMultibase}`
  if (!fragment)
    return { '@context': 'https://www.w3.org/ns/did/v1', id: did, assertionMethod: [id], authentication: [id] }
  const [context, type] =
    proofFormat === 'Ed25519Signature2020'
      ? ['https://w3id.org/security/suites/ed25519-2020/v1', 'Ed25519VerificationKey2020']
      : ['https://w3id.org/security/multikey/v1', 'Multikey']
  return { '@context': context, id, type, controller: did, publicKeyMultibase }
}

/** The `suite` and `documentLoader` with which the peer verifies. `loadList` gives the list at a URL. */
export function verifying(proofFormat, loadList) {
  const cryptosuite = CRYPTOSUITES[proofFormat]?.createVerifyCryptosuite()
  const documentLoader = async (url) => ({
    documentUrl: url,
    document: CONTEXTS.get(url) ?? (url.startsWith('did:key:') ? keyDocument(url, proofFormat) : await loadList(url)),
  })
  return { suite: cryptosuite ? new DataIntegrityProof({ cryptosuite }) : new Ed25519Signature2020(), documentLoader }
}

/** A did:key that signs with the peer. `options` go to the cryptosuite. */
export async function peerSigner(proofFormat, curve = 'P-256') {
  const key = await (proofFormat.startsWith('ecdsa') ? ecdsaKeys.generate({ curve }) : ed25519Keys.generate())
  const did = `did:key:${key.publicKeyMultibase}`
  key.id = `${did}#${key.publicKeyMultibase}`
  function signing(options) {
    const cryptosuite = CRYPTOSUITES[proofFormat]?.createSignCryptosuite(options)
    const signer = key.signer()
    const suite = cryptosuite ? new DataIntegrityProof({ cryptosuite, signer }) : new Ed25519Signature2020({ signer })
    return { ...verifying(proofFormat), suite }
  }
  const issue = (credential, options) => vc.issue({ credential: { ...credential, issuer: did }, ...signing(options) })
  return { did, signing, issue }
}

export function peerDerive(verifiableCredential, selectivePointers) {
  const suite = new DataIntegrityProof({ cryptosuite: ecdsaSd.createDiscloseCryptosuite({ selectivePointers }) })
  return vc.derive({ verifiableCredential, ...verifying('ecdsa-sd-2023'), suite })
}
