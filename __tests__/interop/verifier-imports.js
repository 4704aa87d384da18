// What the README's verifier imports from this package.
import { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier } from '../../dist/index.js'

Object.assign(globalThis, { getResolvers, JoseCredentialProvider, StatusAwareCredentialPlugin, StatusVerifier })
