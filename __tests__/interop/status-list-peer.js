// The benchmarks reach the peers of this package through here.
export { createList } from '@digitalbazaar/vc-bitstring-status-list'
