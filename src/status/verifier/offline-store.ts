import { platform } from '#platform'
import { messageOf } from '../../base/errors.js'
import { parseJsonObject, textOf } from '../../base/json.js'
import type { Tolerance } from '../../base/tolerance.js'
import type { Retrieved } from './retrieval.js'
import type { StatusListCache } from './types.js'

// Part of the storage format: a record that is laid out differently gets another prefix.
const PREFIX = 'veramo-did-status/1'

const keyFor = (kind: string, text: string): string =>
  `${PREFIX}/${kind}/${platform.toBase64url(platform.hash('sha256', text))}`

/** The user's persistent cache. It only ever saves a request, so its failures are warnings. */
export class OfflineStore {
  constructor(private readonly cache: StatusListCache) {}

  async loadList(key: string, tolerance: Tolerance): Promise<Retrieved | undefined> {
    return this.#quietly(tolerance, async () => {
      const record = await this.cache.get(keyFor('list', key))
      if (typeof record !== 'string') return undefined
      const { body, retrievedAt, freshSeconds } = parseJsonObject(record, 'A record')
      const bytes = platform.fromBase64url(textOf(body))
      if (!bytes || typeof retrievedAt !== 'number') return undefined
      return { body: bytes, retrievedAt, freshSeconds: typeof freshSeconds === 'number' ? freshSeconds : undefined }
    })
  }

  async saveList(key: string, { body, retrievedAt, freshSeconds }: Retrieved, tolerance: Tolerance): Promise<void> {
    const record = JSON.stringify({ body: platform.toBase64url(body), retrievedAt, freshSeconds })
    await this.#quietly(tolerance, async () => this.cache.set(keyFor('list', key), record))
  }

  /** Whether the signature of exactly this credential was verified before. */
  async knowsSignature(credential: string, tolerance: Tolerance): Promise<boolean> {
    return (await this.#quietly(tolerance, async () => this.cache.get(keyFor('signature', credential)))) === 'verified'
  }

  async rememberSignature(credential: string, tolerance: Tolerance): Promise<void> {
    if (await this.knowsSignature(credential, tolerance)) return
    await this.#quietly(tolerance, async () => this.cache.set(keyFor('signature', credential), 'verified'))
  }

  async #quietly<T>(tolerance: Tolerance, task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task()
    } catch (error) {
      tolerance.warn(`The cache failed: ${messageOf(error)}`)
      return undefined
    }
  }
}
