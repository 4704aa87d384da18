export { signCredentials } from './sign-credentials.js'
export { createSphereonSigner } from './sphereon-signer.js'
export type { IssuanceOptions, IssuanceStatus, SignCredentialsArgs, SphereonSigner } from './types.js'
