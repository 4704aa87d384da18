import type { IAgentPlugin, IAgentPluginSchema } from '@veramo/core-types'
import { DidStatusError, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import { pluginMethods } from '../../../base/plugin-methods.js'
import { dhtDIDSchema } from '../../../base/plugin-schemas.js'
import { linkStore } from '../../managed/recorded-dids.js'
import { managedIdentifier } from './create.js'
import type { IDhtDID, IDidDhtDiscloseResult } from './methods.js'
import type { DhtPublisherOptions } from './options.js'
import { Publisher } from './publisher.js'
import { type DhtRepublishingOptions, republishOne, startRepublishing } from './republish.js'
import { republishAll } from './republish-round.js'

/**
 * The did:dht methods that `DIDManager` has no place for. Give it the options of your `DhtDIDProvider`. Republishing
 * and disclosing need nothing but the store.
 *
 * @example createAgent({ plugins: [keyManager, didManager, new DhtDIDPlugin({ store: new DIDRecordStore(dataSource) })] })
 */
export class DhtDIDPlugin implements IAgentPlugin {
  readonly schema: IAgentPluginSchema = dhtDIDSchema
  readonly #publisher: Publisher

  readonly methods: IDhtDID = pluginMethods<IDhtDID>(this.schema, {
    didDhtRepublish: ({ did } = {}) =>
      did === undefined ? republishAll(this.#publisher) : republishOne(this.#publisher, did),

    didDhtDisclose: ({ did }) => this.#disclose(did),

    async didDhtRotate({ did, alias, kms, previousAction, options }, { agent }) {
      const { provider } = await managedIdentifier(agent, did)
      const succeeding = { ...options, ...withoutUndefined({ previousDid: did, previousAction }) }
      const successor = await agent.didManagerCreate(withoutUndefined({ provider, alias, kms, options: succeeding }))
      return { did: successor.did, previousDid: did }
    },

    async didDhtDeactivate({ did }, { agent }) {
      await managedIdentifier(agent, did)
      await agent.didManagerUpdate({ did, document: {}, options: { deactivate: true } })
      return { did, deactivated: true }
    },
  })

  constructor(options: DhtPublisherOptions) {
    this.#publisher = new Publisher(options)
    linkStore(this.methods.didDhtRepublish, options.store)
  }

  /**
   * Republishes every did:dht in the store, now and at each interval. The timer keeps the process alive until `stop`,
   * which waits up to `dht.graceMs` for the requests that are under way.
   *
   * @example
   * const timer = plugin.startRepublishing()
   * await timer.stop()
   */
  startRepublishing(options: DhtRepublishingOptions = {}): { stop(): Promise<void> } {
    return startRepublishing(this.#publisher, options)
  }

  async #disclose(did: string): Promise<IDidDhtDiscloseResult> {
    const record = await this.#publisher.find(did)
    if (!record) throw new DidStatusError('not_found', `The store has no record of ${quote(did)}.`)
    const { document, disclosable, deactivated } = record.data.state
    if (disclosable) return { document, salt: disclosable.salt }
    const reason = deactivated ? 'is deactivated' : 'publishes its whole document; see the option disclosable'
    throw new DidStatusError('invalid_argument', `There is nothing to disclose: ${quote(did)} ${reason}.`)
  }
}
