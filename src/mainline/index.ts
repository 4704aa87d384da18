export { type MainlineOptions, MainlineTransport } from './transport.js'
