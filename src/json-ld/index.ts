export type { DeriveCredentialArgs, JsonLdCredentialProviderOptions } from './options.js'
export { JsonLdCredentialProvider } from './provider.js'
