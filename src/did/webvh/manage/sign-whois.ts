import type { ICredentialIssuer, IIdentifier, PresentationPayload } from '@veramo/core-types'
import { type AnyAgent, requirePlugin } from '../../../base/agent.js'
import { DidStatusError, quote } from '../../../base/errors.js'
import { withoutUndefined } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { utf8 } from '../../../base/text.js'
import { Vc1JwtEnvelope } from '../../../proofs/envelopes/jwt.js'
import { readSecuredDocument } from '../../../proofs/secured-document.js'
import { isAbout } from '../../url/whois.js'
import type { IDidWebvhPublishWhoisArgs } from './methods.js'
import type { StoredWhois } from './whois-record.js'

const CONTEXT_1 = 'https://www.w3.org/2018/credentials/v1'
const CONTEXT_2 = 'https://www.w3.org/ns/credentials/v2'

/** `application/vp`, which the specification asks for, is JSON with a Data Integrity proof. The rest are second best. */
const PREFERRED_FORMATS = ['eddsa-jcs-2022', 'ecdsa-jcs-2019', 'vc+jwt', 'jwt']

async function defaultFormat(agent: AnyAgent, identifier: IIdentifier, keyRef?: string): Promise<string> {
  const keys = identifier.keys.filter(
    ({ kid }) => !keyRef || keyRef === kid || keyRef.endsWith(`#${encodeURIComponent(kid)}`),
  )
  const issuer = requirePlugin<ICredentialIssuer>(agent, 'listUsableProofFormats', 'StatusAwareCredentialPlugin')
  const usable = await issuer.listUsableProofFormats({ ...identifier, keys })
  const format = PREFERRED_FORMATS.find((name) => usable.includes(name))
  if (format) return format
  const detail = `No credential provider signs ${PREFERRED_FORMATS.join(', ')} with a key of the DID; pass proofFormat.`
  throw new DidStatusError('invalid_argument', detail)
}

export async function signWhois(
  agent: AnyAgent,
  identifier: IIdentifier,
  args: IDidWebvhPublishWhoisArgs,
  limits: Limits,
): Promise<StoredWhois> {
  const { did, credentials, keyRef } = args
  if (!credentials.some((credential) => isAbout(credential, [did], limits))) {
    throw new DidStatusError(
      'invalid_argument',
      `At least one of the credentials must have ${quote(did)} as its subject.`,
    )
  }
  const proofFormat = args.proofFormat ?? (await defaultFormat(agent, identifier, keyRef))
  const presentation = {
    '@context': [proofFormat === 'jwt' ? CONTEXT_1 : CONTEXT_2],
    type: ['VerifiablePresentation'],
    holder: did,
    verifiableCredential: credentials,
  } as PresentationPayload
  const issuer = requirePlugin<ICredentialIssuer>(agent, 'createVerifiablePresentation', 'StatusAwareCredentialPlugin')
  const created = await issuer.createVerifiablePresentation(withoutUndefined({ presentation, proofFormat, keyRef }))
  const signed = readSecuredDocument(created, limits.nesting)
  const whois =
    signed.kind === 'compact'
      ? {
          contentType: signed instanceof Vc1JwtEnvelope ? 'application/jwt' : 'application/vp+jwt',
          body: signed.compact,
        }
      : { contentType: 'application/vp', body: JSON.stringify(created) }
  if (utf8(whois.body).length <= limits.didDocumentBytes) return { did, ...whois }
  throw new DidStatusError(
    'limit_exceeded',
    `The presentation is over limits.didDocumentBytes (${limits.didDocumentBytes}).`,
  )
}
