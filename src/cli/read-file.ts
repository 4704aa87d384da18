import { createReadStream } from 'node:fs'
import { detailOf, quote } from '../base/errors.js'
import { decodeText } from '../base/text.js'
import { CommandError, EXIT } from './exit-codes.js'

const MAX_BYTES = 32 * 1024 * 1024

const CAUSES: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'It is a folder; name a file.',
  EACCES: 'You may not read it.',
  ENAMETOOLONG: 'It is too long for the name of a file; pass text through standard input, with -.',
}

/** Reads a file, or standard input for `-`. What `parse` throws is reported with the file's name. */
export async function readFileAs<T>(file: string, parse: (bytes: Buffer) => T): Promise<T> {
  try {
    const chunks: Buffer[] = []
    let length = 0
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      if ((length += chunk.length) > MAX_BYTES) throw new Error(`It is over the limit of ${MAX_BYTES} bytes.`)
      chunks.push(chunk)
    }
    return parse(Buffer.concat(chunks))
  } catch (cause) {
    const name = file === '-' ? 'Standard input' : quote(file)
    const reason = CAUSES[(cause as NodeJS.ErrnoException).code ?? ''] ?? detailOf(cause)
    throw new CommandError(EXIT.input, 'invalid_argument', `${name} cannot be read: ${reason}`)
  }
}

/** The text of a file as people save it. */
export function textOf(bytes: Uint8Array): string {
  const text = decodeText(bytes)
  if (text) return text
  throw new Error('It is empty.')
}
