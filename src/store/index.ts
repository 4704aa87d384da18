export { DIDRecordStore } from './did-record-store.js'
export { Entities } from './entities.js'
export { migrations } from './migrations/index.js'
export { StatusListStore } from './status-list-store.js'
