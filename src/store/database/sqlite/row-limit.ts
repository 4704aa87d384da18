import { DidStatusError } from '../../../base/errors.js'
import { utf8 } from '../../../base/text.js'
import type { SqlValue } from '../work.js'
import type { NativeConnection } from './native-connection.js'

const ALWAYS_READABLE_BYTES = 1_000_000
const OTHER_COLUMNS_BYTES = 65_536
const MAX_BYTES_PER_CHARACTER = 3

/**
 * Android's SQLite API writes a row of any size, but reads only one that fits its cursor window, which is 2 MB unless
 * the application has enlarged it. So before a large value is written, the driver has to read one as large.
 */
export class RowLimit {
  #readableBytes = ALWAYS_READABLE_BYTES

  async check(connection: NativeConnection, values: readonly SqlValue[]): Promise<void> {
    for (const value of values) {
      if (typeof value !== 'string' || value.length * MAX_BYTES_PER_CHARACTER <= this.#readableBytes) continue
      const bytes = utf8(value).length
      if (bytes <= this.#readableBytes) continue
      try {
        const [row] = await connection.all(`SELECT hex(zeroblob(${Math.ceil((bytes + OTHER_COLUMNS_BYTES) / 2)}))`)
        if (!row) throw new Error('no row was read')
      } catch (cause) {
        const remedy = "use shorter lists, or TypeORM's 'expo' driver, which has no such limit"
        const detail = `The 'react-native' driver could not read a value of ${bytes} bytes back on this device; ${remedy}.`
        throw new DidStatusError('limit_exceeded', detail, { cause })
      }
      this.#readableBytes = bytes
    }
  }
}
