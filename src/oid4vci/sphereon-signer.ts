import { type JsonObject, textOf, withoutUndefined } from '../base/json.js'
import { invalid } from '../status/manager/arguments.js'
import { membersOf, refuseIndex } from './placeholders.js'
import { checkOptions, SD_JWT, signCredentials } from './sign-credentials.js'
import { agreed } from './status-plan.js'
import type { IssuanceOptions, IssuanceStatus, SphereonSigner, SphereonStatusList } from './types.js'

const OFFER_MEMBERS = ['statusListId', 'statusListCorrelationId', 'statusListIndex', 'statusEntryCorrelationId']

function listsIn(offered: SphereonStatusList): Required<IssuanceStatus>['lists'] {
  const { statusListId: id, statusListCorrelationId: correlationId, statusListIndex } = offered
  refuseIndex('statusListIndex', statusListIndex)
  // Either will do as the id: a URI has a colon, which the id of a list cannot have.
  const byId = id === undefined ? [] : [textOf(id).includes(':') ? { uri: id } : { listId: id }]
  return correlationId === undefined ? byId : [...byId, { correlationId }]
}

/** What an offer's `statusListOpts` say. They come as they were posted to Sphereon's server, unchecked. */
function statusIn(statusLists: unknown): IssuanceStatus {
  if (!Array.isArray(statusLists)) throw invalid('statusListOpts', statusLists, 'use a list')
  const offered: SphereonStatusList[] = statusLists.map((each) => membersOf(each, 'statusListOpts', OFFER_MEMBERS))
  const lists = offered.flatMap(listsIn)
  const correlationIds = offered.map((each) => each.statusEntryCorrelationId)
  return withoutUndefined({
    lists: lists.length > 0 ? lists : undefined,
    correlationId: agreed('named as statusEntryCorrelationId', correlationIds),
  })
}

/**
 * The signer callback for `@sphereon/oid4vci-issuer`. An offer's `statusListOpts` take the place of the `lists` and
 * the `correlationId` in `options.status`.
 *
 * @example new VcIssuerBuilder().withCredentialSignerCallback(createSphereonSigner({ agent }))
 */
export function createSphereonSigner(options: IssuanceOptions): SphereonSigner {
  checkOptions(options)
  return async ({ credential, format, statusLists }) => {
    const { __disclosureFrame: disclosureFrame, ...payload } = credential as JsonObject
    const [signed] = await signCredentials({
      ...options,
      // Sphereon knows no format for some requests by credential_identifier.
      format: format ?? (payload.vct === undefined ? 'jwt_vc_json' : SD_JWT),
      credentials: [payload],
      disclosureFrame: disclosureFrame as object | undefined,
      status: { ...options.status, ...statusIn(statusLists ?? []) },
    })
    return signed!
  }
}
