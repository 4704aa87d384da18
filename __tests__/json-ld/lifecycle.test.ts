import { JoseCredentialProvider } from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { describeLifecycle } from '../credential/embedded-proof-lifecycle.js'

const providers = () => [new JoseCredentialProvider(), new JsonLdCredentialProvider()]

describeLifecycle('eddsa-rdfc-2022', 'Ed25519', providers)
describeLifecycle('Ed25519Signature2020', 'Ed25519', providers)
describeLifecycle('ecdsa-rdfc-2019', 'Secp256r1', providers)
describeLifecycle('ecdsa-sd-2023', 'Secp256r1', providers, {
  presentationFormat: 'ecdsa-rdfc-2019',
  presentable: (credential) =>
    new JsonLdCredentialProvider().deriveCredential({ credential, selectivePointers: ['/credentialSubject/role'] }),
})
