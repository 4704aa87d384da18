import { errorCodeOf, wrapError } from '../../base/errors.js'
import { parseJson } from '../../base/json.js'
import type { Settings } from '../../base/options.js'
import { decodeText } from '../../base/text.js'
import { ageOf, freshSeconds, secondsUntilExpires } from '../../net/cache-control.js'
import { createDidFileFetch, type FetchDidFile } from '../web/fetch-file.js'
import { fileUrlOf, type WebLocation } from '../web/location.js'

// The witness file is parsed in one piece, which can take twenty times its size in memory.
const WITNESS_FILE_SHARE = 1 / 8

export interface WitnessFile {
  content: unknown
  /** Its headers say that a cache has held it, or may. */
  mayBeStale: boolean
}

function readOrRefuse<T>(file: string, read: () => T): T {
  try {
    return read()
  } catch (cause) {
    throw wrapError('invalid_did', `${file} cannot be read`, cause)
  }
}

/** Gets the two files of a DID with a log. */
export class LogFetcher {
  readonly #fetchFile: FetchDidFile

  constructor(private readonly settings: Settings) {
    this.#fetchFile = createDidFileFetch(settings)
  }

  async log(location: WebLocation): Promise<{ text: string; freshSeconds: number }> {
    const request = { maxBytes: this.settings.limits.didLogBytes }
    const { body, headers } = await this.#fetchFile(fileUrlOf(location, 'did.jsonl'), request)
    return { text: readOrRefuse('did.jsonl', () => decodeText(body)), freshSeconds: freshSeconds(headers) ?? Infinity }
  }

  /** A missing file holds no proofs. One that cannot be fetched is an error, but not of the log. */
  async witnessFile(location: WebLocation): Promise<WitnessFile> {
    const { didLogBytes, nesting } = this.settings.limits
    const request = { maxBytes: Math.ceil(didLogBytes * WITNESS_FILE_SHARE) }
    try {
      const { body, headers } = await this.#fetchFile(fileUrlOf(location, 'did-witness.json'), request)
      const content = readOrRefuse('did-witness.json', () => parseJson(decodeText(body), 'it', nesting))
      return { content, mayBeStale: ageOf(headers) > 0 || !!(freshSeconds(headers) ?? secondsUntilExpires(headers)) }
    } catch (error) {
      if (errorCodeOf(error) === 'not_found') return { content: [], mayBeStale: false }
      throw error
    }
  }
}
