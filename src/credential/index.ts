export { StatusAwareCredentialPlugin } from './credential-plugin.js'
export { DataIntegrityCredentialProvider } from './data-integrity/provider.js'
export { JoseCredentialProvider } from './jose/provider.js'
export { StatusAwareMessageHandler } from './message-handler.js'
export type {
  CreateCredentialWithStatusArgs,
  CreatePresentationArgs,
  CredentialReport,
  CredentialStatusRequest,
  CredentialValidator,
  IStatusAwareCredentialPlugin,
  StatusAwareCredentialPluginOptions,
  VerifyCredentialWithStatusArgs,
  VerifyPresentationWithStatusArgs,
} from './types.js'
