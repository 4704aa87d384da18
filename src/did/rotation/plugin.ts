import type { IAgentPlugin, IAgentPluginSchema } from '@veramo/core-types'
import { KeyedQueue } from '../../base/keyed-queue.js'
import { pluginMethods } from '../../base/plugin-methods.js'
import { didKeyRotationSchema } from '../../base/plugin-schemas.js'
import { linkStore } from '../managed/recorded-dids.js'
import { type DIDRecordStorage, requireStore } from '../record-storage.js'
import type { IDIDKeyRotation } from './methods.js'
import { rotateSigningKey } from './rotate.js'

/**
 * Rotates the signing key of a did:web, did:webvh or did:dht. Give it the store of the DID providers, and keep it in
 * every agent that signs for the DID: it is how they know which key is the current one.
 *
 * @example createAgent({ plugins: [keyManager, didManager, new DIDKeyRotationPlugin({ store })] })
 */
export class DIDKeyRotationPlugin implements IAgentPlugin {
  readonly schema: IAgentPluginSchema = didKeyRotationSchema
  readonly methods: IDIDKeyRotation

  constructor(options: { store: DIDRecordStorage }) {
    const store = options?.store
    requireStore(store)
    const queue = new KeyedQueue()
    this.methods = pluginMethods<IDIDKeyRotation>(this.schema, {
      didRotateSigningKey: (args, { agent }) => queue.run(args?.did, () => rotateSigningKey(agent, store, args)),
    })
    linkStore(this.methods.didRotateSigningKey, store)
  }
}
