import type { IIdentifier, IKey, IService } from '@veramo/core-types'
import type { DIDDocument } from 'did-resolver'
import type { AnyAgent } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { asArray, textOf, withoutUndefined } from '../../../base/json.js'
import { methodsFor } from '../../../keys/verification-method.js'
import { holdsKey } from '../../../proofs/managed/identifiers.js'
import { keysInKms, rankedBy } from '../../../proofs/managed/signer.js'
import { type IdentifierParts, partsToStore } from '../../managed/identifier-parts.js'
import { deleteUnusedKeys } from '../../provider-keys.js'
import { type DIDRecordStorage, nextRevision, untilSaved } from '../../record-storage.js'
import { isServiceNamed, kidsIn, multikeysIn } from './document-edits.js'
import { currentDid, intendedHead, type LogRecords, type ManagedLog } from './log-records.js'

type Contents = Pick<IIdentifier, 'keys' | 'services' | 'controllerKeyId'>

/** How a log came to be what it is. */
export interface LogChange {
  isNew?: boolean
  /** Veramo's identifier when the change began. */
  held?: IdentifierParts
  /** The log before an entry was added to it. */
  before?: ManagedLog
  addedKid?: string
  addedService?: IService
}

function servicesOf(document: DIDDocument, added: IService | undefined): IService[] {
  return asArray(document.service).map(({ id, type, serviceEndpoint, description }) =>
    added && isServiceNamed({ id }, added.id, document.id)
      ? added
      : withoutUndefined<IService>({ id, type: textOf(asArray(type)[0]), serviceEndpoint, description }),
  )
}

/**
 * What Veramo's identifier should hold. Update keys stay out of it, because Veramo signs with any key that it finds
 * there. Keys that the log has never known, such as those added with `localOnly`, stay in.
 */
export async function contentsOf(
  agent: AnyAgent,
  store: DIDRecordStorage,
  log: ManagedLog,
  { held = { keys: [], services: [] }, isNew, before, addedKid, addedService }: LogChange,
): Promise<Contents> {
  const head = intendedHead(log)
  const document = head.document as DIDDocument
  if (head.version.parameters.deactivated) return { keys: [], services: [] }
  const issuing = multikeysIn({ id: document.id, verificationMethod: methodsFor(document, 'assertionMethod') })
  const issuingKids = issuing.flatMap((multikey) => log.kids[multikey] ?? [])
  const kids = kidsIn(document, log)
  const known = new Set(Object.values(log.kids))
  const listed = [
    ...held.keys.filter(({ kid }) => kids.includes(kid)).map(withoutUndefined),
    // A key may have been deleted from the KMS while the document still lists it.
    ...(await keysInKms(
      agent,
      kids.filter((kid) => !holdsKey(held, kid)),
    )),
  ]
  const keys = [...listed, ...held.keys.filter(({ kid }) => !known.has(kid))]
  const { parts, roles } = await partsToStore(
    agent,
    store,
    { keys, services: servicesOf(document, addedService) },
    {
      dids: [currentDid(log), ...log.dids],
      held,
      kidsBefore: before && kidsIn(before.head!.document as DIDDocument, before),
      addedKid,
      madeKids: isNew ? log.madeKids : [],
    },
  )
  // The key that issues comes first: it is the one that signs in an agent that cannot read the log.
  const order = [...roles.preferred.filter((kid) => issuingKids.includes(kid)), ...issuingKids, ...kids]
  const ranked = (some: IKey[]): IKey[] => rankedBy(order, some, ({ kid }) => kid)
  const controllerKeyId = ranked(keys).find(({ kid }) => !roles.retired.includes(kid))?.kid
  return withoutUndefined({ keys: ranked(parts.keys), services: parts.services, controllerKeyId })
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
