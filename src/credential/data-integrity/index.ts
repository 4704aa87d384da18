export { DataIntegrityCredentialProvider } from './provider.js'
