import type { MigrationInterface } from 'typeorm'
import { CreateDidStatusTables1797724800000 } from './1-create-tables.js'

/** The migrations of `StatusListStore` and `DIDRecordStore`. They can share a DataSource with Veramo's. */
export const migrations: (new () => MigrationInterface)[] = [CreateDidStatusTables1797724800000]
