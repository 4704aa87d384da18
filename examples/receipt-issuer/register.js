import { Table } from 'typeorm'

/** Makes the example's one table, beside Veramo's and those of the status lists. */
export class CreateRegister1800000000000 {
  up(queryRunner) {
    const others = ['revoker', 'credential'].map((name) => ({ name, type: 'text' }))
    const columns = [{ name: 'id', type: 'text', isPrimary: true }, ...others]
    return queryRunner.createTable(new Table({ name: 'issued_credential', columns }))
  }

  down(queryRunner) {
    return queryRunner.dropTable('issued_credential')
  }
}

/** The credentials that were issued, by their id. */
export function openRegister(dataSource) {
  async function find(id) {
    const [row] = await dataSource.query('SELECT * FROM issued_credential WHERE id = ?', [id])
    return row && { revoker: row.revoker, credential: JSON.parse(row.credential) }
  }

  /** Gives the record that is stored under the id: of two at once, the first. */
  async function add({ revoker, credential }) {
    const values = [credential.id, revoker, JSON.stringify(credential)]
    await dataSource.query('INSERT INTO issued_credential VALUES (?, ?, ?) ON CONFLICT DO NOTHING', values)
    return find(credential.id)
  }

  return { find, add }
}
