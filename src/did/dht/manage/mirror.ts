import type { IIdentifier, IService } from '@veramo/core-types'
import type { Service } from 'did-resolver'
import { asArray } from '../../../base/json.js'
import { fragmentOf } from '../codec/content.js'
import type { DhtState } from './state.js'

type Parts = Pick<IIdentifier, 'keys' | 'services'>

/**
 * The keys and services of Veramo's identifier after a change to the record. Those that the record never had, which
 * were added with `localOnly`, stay. Ids are absolute, because Veramo's table of services is shared by all DIDs.
 */
export function mirror({ keys, services }: Parts, after: DhtState, before: DhtState = after): Parts {
  const did = after.document.id
  const idOf = ({ id }: Pick<Service, 'id'>): string => fragmentOf(id, did)
  const kids = new Set([...before.keys, ...after.keys].map(({ kid }) => kid))
  const ids = new Set([...asArray(before.document.service), ...asArray(after.document.service)].map(idOf))
  const descriptions = new Map(services.map((service) => [idOf(service), service.description]))
  // Veramo's store turns a missing description into null, which its own schema then refuses.
  const described = (service: Service): IService => ({ ...service, description: descriptions.get(idOf(service)) ?? '' })
  return {
    keys: [...after.keys, ...keys.filter(({ kid }) => !kids.has(kid))],
    services: [...asArray(after.document.service), ...services.filter((service) => !ids.has(idOf(service)))].map(
      described,
    ),
  }
}
