import { platform } from '#platform'
import type { AnyAgent } from '../../base/agent.js'
import { DidStatusError, quote } from '../../base/errors.js'
import { parseDateTime } from '../../base/time.js'
import { findSigningKey } from '../../proofs/signing-key.js'
import { formatNamed } from '../formats/registry.js'
import type { ListFormat, StatusPurpose } from '../formats/types.js'
import { integerIn, invalid, issuerText, oneOf, optionalText, requiredText } from './arguments.js'
import type { AllocatedStatusEntry, StatusListAllocateArgs } from './entry-types.js'
import type { ListFactory } from './list-factory.js'
import { proofFormatFor } from './list-settings.js'
import type { AllocationRequest, ListRecord, NewList, Pool, StatusListStorage } from './storage.js'

const MAX_COUNT = 1_000_000
const MAX_NEW_LISTS = 100

interface Allocator {
  store: StatusListStorage
  factory: ListFactory
  agent: AnyAgent
  trySigning(list: NewList): Promise<unknown>
}

const digestOf = (value: unknown): string => platform.toBase64url(platform.hash('sha256', JSON.stringify(value)))

function purposesIn({ purpose, purposes }: StatusListAllocateArgs): unknown[] | undefined {
  if (purposes === undefined) return purpose === undefined ? undefined : [purpose]
  if (purpose !== undefined || !Array.isArray(purposes) || purposes.length === 0) {
    throw invalid('purposes', purposes, 'use a list that is not empty, and leave out purpose')
  }
  return [...new Set(purposes)]
}

function serves(format: ListFormat, list: ListRecord, purpose: unknown): boolean {
  if (!format.sharesPurposes) return list.purpose === purpose
  return purpose === 'revocation' || (purpose === 'suspension' && format.valueFor('suspended', list) !== undefined)
}

/** The other arguments describe the list that the caller expects behind the id. */
function namedList(args: StatusListAllocateArgs): AllocationRequest['from'] {
  const listId = requiredText(args.listId, 'listId')
  const purposes = purposesIn(args) ?? []
  const check = (list: ListRecord): void => {
    const format = formatNamed(list.type)
    const differs = (name: string, value: unknown, actual: string): DidStatusError =>
      invalid(name, value, `the list ${quote(listId)} has ${quote(actual)}`)
    if (args.issuer !== undefined && args.issuer !== list.issuer) throw differs('issuer', args.issuer, list.issuer)
    if (args.type !== undefined && formatNamed(args.type) !== format) throw differs('type', args.type, list.type)
    if (!purposes.every((purpose) => serves(format, list, purpose))) throw differs('purpose', purposes, list.purpose)
  }
  return { listId, check }
}

function poolFor(args: StatusListAllocateArgs, factory: ListFactory): Required<Pool> {
  if (args.issuer === undefined) throw invalid('issuer', undefined, 'give issuer and type, or listId')
  const issuer = issuerText(args.issuer)
  const format = formatNamed(args.type)
  const wanted = (purposesIn(args) ?? ['revocation']).map((purpose) => oneOf(purpose, 'purpose', format.purposes))
  const proofFormat = args.proofFormat === undefined ? undefined : proofFormatFor(format, args.proofFormat)
  const purposes: StatusPurpose[] = format.sharesPurposes ? ['revocation'] : wanted
  return {
    issuer,
    type: format.type,
    purposes,
    // A list whose entries start out as anything but valid is only used when it is asked for by its id.
    fits: (list, purpose) =>
      list.defaultValue === 0 &&
      (proofFormat === undefined || list.proofFormat === proofFormat) &&
      (format.sharesPurposes ? wanted : [purpose]).every((each) => serves(format, list, each)),
    successor(purpose, predecessor) {
      const { id, uri, correlationId, ...inherited } = predecessor ?? ({ purpose, proofFormat } as Partial<ListRecord>)
      return factory.build({ ...inherited, issuer, type: format.type, owner: args.owner })
    },
  }
}

function requestFor(args: StatusListAllocateArgs): Omit<AllocationRequest, 'from'> {
  const { listId, issuer, type, proofFormat, expiresAt } = args
  const request = {
    count: integerIn(args.count ?? 1, 'count', 1, MAX_COUNT),
    owner: optionalText(args.owner, 'owner'),
    correlationId: optionalText(args.correlationId, 'correlationId'),
    credentialId: optionalText(args.credentialId, 'credentialId'),
  }
  const key = optionalText(args.idempotencyKey, 'idempotencyKey')
  return {
    ...request,
    isWhole: args.purposes !== undefined,
    expiresAt: expiresAt === undefined ? undefined : parseDateTime(expiresAt, 'expiresAt', 'invalid_argument'),
    // A retry may work its expiry out again, so that is no part of the fingerprint.
    idempotency:
      key === undefined
        ? undefined
        : {
            key: digestOf([request.owner, key]),
            fingerprint: digestOf([request, listId, issuer, type, purposesIn(args), proofFormat]),
          },
  }
}

/** A list that nobody can sign would make every credential on it unverifiable. */
async function checkSignable(pool: Required<Pool>, { agent, trySigning }: Allocator): Promise<void> {
  const list = pool.successor(pool.purposes[0]!, undefined)
  if (!formatNamed(pool.type).envelopes.includes(list.record.proofFormat)) await trySigning(list)
  else if (pool.issuer.startsWith('did:'))
    await findSigningKey(agent, { signer: pool.issuer, relationship: 'assertionMethod' })
}

/** The pool, noting in `built` the lists that it starts. */
function growing(pool: Required<Pool>, count: number, built: Set<string>): Pool {
  const successor: Pool['successor'] = (purpose, predecessor) => {
    const list = pool.successor(purpose, predecessor)
    const { id, keyRef, length } = list.record
    if (!pool.issuer.startsWith('did:') && !keyRef) {
      throw invalid('issuer', pool.issuer, 'it is not a DID, so make its first list with statusListCreate and a keyRef')
    }
    if (count > length * MAX_NEW_LISTS)
      throw invalid('count', count, `that is over ${MAX_NEW_LISTS} lists of ${length}`)
    built.add(id)
    return list
  }
  return { ...pool, successor }
}

/** Gives the entries, and the lists that had to be made for them. */
export async function allocate(
  args: StatusListAllocateArgs,
  allocator: Allocator,
): Promise<{ entries: AllocatedStatusEntry[]; created: string[] }> {
  const { store, factory } = allocator
  const request = requestFor(args)
  const pool = args.listId === undefined ? poolFor(args, factory) : undefined
  const built = new Set<string>()
  let allocated = await store.allocate({ ...request, from: pool ? { ...pool, successor: undefined } : namedList(args) })
  if (!allocated && pool) {
    await checkSignable(pool, allocator)
    allocated = await store.allocate({ ...request, from: growing(pool, request.count, built) })
  }
  const { slots, lists } = allocated!
  const entries = slots.map(({ listId, index }) => {
    const list = lists.get(listId)!
    return { listId, uri: list.uri, index, reference: formatNamed(list.type).writeEntry(list, index) }
  })
  return { entries, created: [...built].filter((id) => lists.has(id)) }
}
