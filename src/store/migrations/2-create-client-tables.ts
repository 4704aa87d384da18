import { type MigrationInterface, type QueryRunner, Table } from 'typeorm'
import { tablePath } from '../database/table-name.js'

/** Storage format 2: the clients of the management API, and the tokens that they have used. */
export class CreateStatusClientTables1797724800001 implements MigrationInterface {
  readonly name = 'CreateStatusClientTables1797724800001'

  async up(runner: QueryRunner): Promise<void> {
    const id = { name: 'id', type: 'text', isPrimary: true }
    const clients = new Table({
      name: tablePath(runner.connection, 'status_client'),
      columns: [id, { name: 'data', type: 'text' }],
    })
    const tokens = new Table({
      name: tablePath(runner.connection, 'status_client_token'),
      columns: [id, { name: 'expires_at', type: 'bigint' }],
      indices: [{ columnNames: ['expires_at'] }],
    })
    await runner.createTable(clients, true)
    await runner.createTable(tokens, true)
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable(tablePath(runner.connection, 'status_client_token'), true)
    await runner.dropTable(tablePath(runner.connection, 'status_client'), true)
  }
}
