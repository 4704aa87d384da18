export { DataStoreJson } from '@veramo/data-store-json'
