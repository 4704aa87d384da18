export { DIDDocumentRouter, type DIDDocumentRouterOptions } from './did-document-router.js'
export { type DIDExportOptions, exportDIDFiles } from './did-export.js'
export { StatusListRouter, type StatusListRouterOptions } from './status-list-router.js'
