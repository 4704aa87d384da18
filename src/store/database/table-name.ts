import type { DataSource } from 'typeorm'

/** A table's name as TypeORM gives it to an entity: with the DataSource's `entityPrefix` and `schema`. */
export function tablePath({ options, driver }: DataSource, name: string): string {
  const { schema } = options as { schema?: string }
  return driver.buildTableName((options.entityPrefix ?? '') + name, schema)
}

export function quotedTable(dataSource: DataSource, name: string): string {
  return tablePath(dataSource, name)
    .split('.')
    .map((part) => dataSource.driver.escape(part))
    .join('.')
}
