import { type MigrationInterface, type QueryRunner, Table } from 'typeorm'
import { tablePath } from '../database/table-name.js'

/** A column is `name type`, then `key` if it is part of the primary key or `null` if it may be empty. */
const TABLES: Record<string, { columns: string[]; indices?: { on: string[]; unique?: true; partial?: true }[] }> = {
  status_list: {
    columns: [
      'id text key',
      'uri text',
      'issuer text',
      'type text',
      'purpose text',
      'settings text',
      'owner text null',
      'correlation_id text null',
      'state text',
      'allocated integer',
      'hand text',
      'version integer',
      'published_version integer',
      'created_at bigint',
      'due_at bigint',
      'delivered_at bigint',
      'lease_until bigint',
    ],
    indices: [
      { on: ['uri'], unique: true },
      { on: ['correlation_id'], partial: true },
      { on: ['issuer', 'type', 'state'] },
    ],
  },
  status_list_bytes: { columns: ['list_id text key', 'kind text key', 'bytes text'] },
  status_list_signed: {
    columns: [
      'list_id text key',
      'media_type text key',
      'version integer',
      'issued_at bigint',
      'expires_at bigint',
      'key_set text',
      'body text',
    ],
  },
  status_list_entry: {
    columns: [
      'list_id text key',
      'idx integer key',
      'correlation_id text null',
      'credential_id text null',
      'bundle text null',
      'allocated_at bigint',
      'expires_at bigint null',
    ],
    indices: [
      { on: ['correlation_id'], partial: true },
      { on: ['credential_id'], partial: true },
    ],
  },
  status_list_change: {
    columns: [
      'list_id text key',
      'idx integer key',
      'version integer key',
      'step integer key',
      'previous integer',
      'status integer',
      'changed_at bigint',
      'reason text null',
    ],
    indices: [{ on: ['list_id', 'version'] }],
  },
  status_list_request: { columns: ['id text key', 'fingerprint text', 'answer text', 'created_at bigint'] },
  did_record: {
    columns: ['id text key', 'method text', 'location text null', 'revision integer', 'data text'],
    indices: [{ on: ['location'], unique: true, partial: true }],
  },
}

/** Storage format 1. A released migration is never edited: a change to the tables is a new one. */
export class CreateDidStatusTables1797724800000 implements MigrationInterface {
  readonly name = 'CreateDidStatusTables1797724800000'

  async up(runner: QueryRunner): Promise<void> {
    for (const [name, { columns, indices = [] }] of Object.entries(TABLES)) {
      const table = new Table({
        name: tablePath(runner.connection, name),
        columns: columns.map((column) => {
          const [name = '', type = '', flag] = column.split(' ')
          return { name, type, isPrimary: flag === 'key', isNullable: flag === 'null' }
        }),
        indices: indices.map(({ on, unique, partial }) => ({
          columnNames: on,
          isUnique: unique,
          where: partial && `${on[0]} IS NOT NULL`,
        })),
      })
      await runner.createTable(table, true)
    }
  }

  async down(): Promise<void> {
    throw new Error('This migration is not reverted, because dropping its tables would lose revocations.')
  }
}
