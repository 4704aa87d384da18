export { DidStatusError, type ErrorCode } from './base/errors.js'
export type { Limits, NetworkOptions, SharedOptions } from './base/options.js'
export * from './did/index.js'
