import type { IIdentifier, IKey, IKeyManager, IService } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, textOf, withoutUndefined } from '../../../base/json.js'
import { methodsFor } from '../../../keys/verification-method.js'
import { deleteUnusedKeys } from '../../provider-keys.js'
import { multikeysIn } from './document-edits.js'
import { currentDid, intendedHead, type LogRecords, type ManagedLog, nextRevision, untilSaved } from './log-records.js'

type Contents = Pick<IIdentifier, 'keys' | 'services' | 'controllerKeyId'>

/**
 * What Veramo's identifier should hold. Update keys stay out of it, because Veramo signs with any key that it finds
 * there. Keys that the log has never known, such as those added with `localOnly`, stay in.
 */
export async function contentsOf(agent: AnyAgent, log: ManagedLog, held: IKey[] = []): Promise<Contents> {
  const head = intendedHead(log)
  const document = head.document as DIDDocument
  if (head.version.parameters.deactivated) return { keys: [], services: [] }
  const manager = requirePlugin<IKeyManager>(agent, 'keyManagerGet', 'KeyManager')
  const keys: IKey[] = []
  // A key that may issue comes first: it is the one that signs while the DID cannot be resolved.
  const issuing = multikeysIn({ id: document.id, verificationMethod: methodsFor(document, 'assertionMethod') })
  for (const kid of [...new Set([...issuing, ...multikeysIn(document)])].flatMap(
    (multikey) => log.kids[multikey] ?? [],
  )) {
    // A key may have been deleted from the KMS while the document still lists it.
    const key = held.find((own) => own.kid === kid) ?? (await manager.keyManagerGet({ kid }).catch(() => undefined))
    if (key) keys.push(withoutUndefined(key))
  }
  const known = new Set(Object.values(log.kids))
  keys.push(...held.filter(({ kid }) => !known.has(kid)))
  const services = asArray(document.service).map(({ id, type, serviceEndpoint, description }) =>
    withoutUndefined<IService>({ id, type: textOf(asArray(type)[0]), serviceEndpoint, description }),
  )
  return withoutUndefined({ keys, services, controllerKeyId: keys[0]?.kid })
}

/** Lets go of a DID that is deactivated or was never published, and of the keys that were made for it alone. */
export async function releaseDid(agent: AnyAgent, records: LogRecords, did: string): Promise<void> {
  const released = await untilSaved(async () => {
    const record = await records.find(did)
    // Under a former name only the name goes.
    if (!record || currentDid(record.data) !== did) return null
    const { pending, ...log } = record.data
    if (log.head && !log.head.version.parameters.deactivated) {
      const remedy = 'deactivate it first, with didManagerUpdate and options: { deactivate: true }'
      throw new DidStatusError(
        'conflict',
        `${quote(did)} is live, and without its keys nobody could ever end it; ${remedy}.`,
      )
    }
    return (await records.save(nextRevision(record, { ...log, released: true }))) ? log : undefined
  })
  if (!released) return
  await deleteUnusedKeys(agent, { did, formerDids: released.dids, kids: released.madeKids }, records.store)
}
