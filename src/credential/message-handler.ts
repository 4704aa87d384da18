import type { IAgentContext, IVerifyResult, VerifiableCredential, VerifiablePresentation } from '@veramo/core-types'
import type { AbstractMessageHandler, Message } from '@veramo/message-handler'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { detailOf, DidStatusError, errorCodeOf } from '../base/errors.js'
import { asArray, isObject, type JsonObject, withoutUndefined } from '../base/json.js'
import { refuseShadowing } from '../base/shadowing.js'
import { SdJwtEnvelope } from '../proofs/envelopes/sd-jwt.js'
import { EIP712_PROOF } from '../proofs/foreign/proof-types.js'
import { readSecuredDocument } from '../proofs/secured-document.js'
import { idOf } from './data-model.js'
import { messageIdOf } from './message-id.js'
import type { IStatusAwareCredentialPlugin } from './types.js'

const CREDENTIAL = 'w3c.vc'
const PRESENTATION = 'w3c.vp'

interface Content {
  type: typeof CREDENTIAL | typeof PRESENTATION
  document: string | JsonObject
}

function typeOfJwt(raw: string): Content['type'] | undefined {
  try {
    const envelope = readSecuredDocument(raw, Infinity)
    if (envelope.kind !== 'compact') return undefined
    if (envelope instanceof SdJwtEnvelope ? envelope.hasKeyBinding : envelope.isPresentation()) return PRESENTATION
    return envelope.isCredential() ? CREDENTIAL : undefined
  } catch {
    return undefined
  }
}

function contentOf({ raw, type, data }: Message): Content | undefined {
  const jwtType = raw && /^\s*[\w-]+\./.test(raw) ? typeOfJwt(raw) : undefined
  if (raw && jwtType) return { type: jwtType, document: raw }
  return (type === CREDENTIAL || type === PRESENTATION) && data ? { type, document: data as JsonObject } : undefined
}

async function verify({ type, document }: Content, agent: AnyAgent): Promise<IVerifyResult> {
  await refuseShadowing(agent)
  // Only our plugin has this method. Veramo's would pass a revoked JWT.
  const verifier = requirePlugin<IStatusAwareCredentialPlugin>(
    agent,
    'validateCredential',
    'StatusAwareCredentialPlugin',
  )
  // As in Veramo's handlers: a JWT may be addressed to anyone, and an EIP-712 presentation has no challenge. Other
  // presentations answer a fixed request.
  const policies = { audience: false }
  if (type === CREDENTIAL) return verifier.verifyCredential({ credential: document, policies })
  const isEip712 = isObject(document) && isObject(document.proof) && document.proof.type === EIP712_PROOF
  const request = typeof document === 'string' || isEip712 ? {} : { challenge: 'VERAMO', domain: 'VERAMO' }
  return verifier.verifyPresentation({ presentation: document, policies, ...request })
}

/**
 * Takes the place of Veramo's `W3cMessageHandler`, which accepts a revoked JWT. `handleMessage` throws unless the
 * credential, or every credential in the presentation, verifies.
 *
 * @example new MessageHandler({ messageHandlers: [new JwtMessageHandler(), new StatusAwareMessageHandler()] })
 */
export class StatusAwareMessageHandler implements AbstractMessageHandler {
  nextMessageHandler?: AbstractMessageHandler

  setNext(handler: AbstractMessageHandler): AbstractMessageHandler {
    return (this.nextMessageHandler = handler)
  }

  async handle(message: Message, context: IAgentContext<Record<never, never>>): Promise<Message> {
    const content = contentOf(message)
    if (!content)
      return this.nextMessageHandler?.handle(message, context) ?? Promise.reject(new Error('Unsupported message type'))
    const result = await verify(content, context.agent)
    if (!result.verified) {
      throw new DidStatusError(
        errorCodeOf(result.error?.message) ?? 'invalid_credential',
        detailOf(result.error?.message),
      )
    }
    const presentation: VerifiablePresentation | undefined =
      result.verifiablePresentation?.verifiablePresentation ?? result.verifiablePresentation
    const credentials: VerifiableCredential[] = (result.credentials ?? [result]).map(
      (each: IVerifyResult) => each.verifiableCredential,
    )
    const document = presentation ?? credentials[0]!
    const [subject] = asArray(document.credentialSubject)
    const members = {
      id: messageIdOf(message.raw || message.id || JSON.stringify(content.document)),
      type: content.type,
      from: result.holder ?? result.issuer,
      to: presentation
        ? asArray(presentation.verifier ?? presentation.aud)[0]
        : isObject(subject)
          ? idOf(subject)
          : undefined,
      threadId: document.tag,
      createdAt: document.issuanceDate ?? document.validFrom,
      presentations: presentation && [presentation],
      credentials,
    }
    Object.assign(message, withoutUndefined(members))
    // Veramo's Message starts with members that are undefined, which its own schema for handleMessage refuses.
    for (const [name, value] of Object.entries(message)) if (value === undefined) Reflect.deleteProperty(message, name)
    return message
  }
}
