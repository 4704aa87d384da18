import type { IncomingMessage } from 'node:http'
import { DidStatusError, quote } from '../../base/errors.js'
import { checkNesting, parseJson } from '../../base/json.js'
import { DEFAULT_LIMITS } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { Refusal } from './refusal.js'

const tooLarge = (maxBytes: number): DidStatusError =>
  new DidStatusError('limit_exceeded', `The body is over the limit of ${maxBytes} bytes; send it in several requests.`)

/** What comes after the limit is thrown away, so that the client gets to read the answer. */
function collect(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new DidStatusError('invalid_argument', 'The body was cut short.'))
    if (request.destroyed) return cutShort()
    let chunks: Buffer[] = []
    let length = 0
    request.on('data', (chunk: Buffer) => {
      if ((length += chunk.length) > maxBytes) return reject(tooLarge(maxBytes))
      // Many tiny chunks would cost far more than their bytes.
      if (chunks.push(chunk) > 1024) chunks = [Buffer.concat(chunks)]
    })
    request.once('end', () => resolve(Buffer.concat(chunks))).once('close', cutShort)
  })
}

function checkHeaders({ headers, readableEnded }: IncomingMessage, maxBytes: number): void {
  const { 'content-type': type, 'content-encoding': encoding = 'identity' } = headers
  if (Number(headers['content-length']) > maxBytes) throw tooLarge(maxBytes)
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(type ?? '')) {
    throw new Refusal(415, `Content-Type is ${type ? quote(type) : 'missing'}; send application/json.`)
  }
  if (encoding !== 'identity' && !readableEnded) {
    throw new Refusal(415, `Content-Encoding is ${quote(encoding)}; send the body uncompressed.`)
  }
}

/** The JSON of a request, whether or not a body parser has read it already. No body counts as `{}`. */
export async function readJsonBody(request: IncomingMessage, maxBytes: number): Promise<unknown> {
  const { headers } = request
  if (!headers['transfer-encoding'] && !Number(headers['content-length'])) return {}
  checkHeaders(request, maxBytes)
  // Express 4 sets body to {} also where it has not read it, so only the stream tells.
  const body = request.readableEnded ? (request as { body?: unknown }).body : await collect(request, maxBytes)
  if (body === undefined) {
    throw new DidStatusError('invalid_setup', 'Middleware has consumed the body; mount StatusAdminRouter before it.')
  }
  if (typeof body !== 'string' && !(body instanceof Uint8Array)) {
    checkNesting(body, 'The body', DEFAULT_LIMITS.nesting)
    if (Buffer.byteLength(JSON.stringify(body)) > maxBytes) throw tooLarge(maxBytes)
    return body
  }
  if (Buffer.byteLength(body) > maxBytes) throw tooLarge(maxBytes)
  return parseJson((typeof body === 'string' ? body.trim() : decodeText(body)) || '{}', 'The body')
}
