import type {
  ICreateVerifiableCredentialArgs,
  ICreateVerifiablePresentationArgs,
  IDataStore,
  IssuerAgentContext,
  VerifiableCredential,
  VerifiablePresentation,
} from '@veramo/core-types'
import type { ICredentialProvider } from '@veramo/credential-w3c'
import { type AnyAgent, requirePlugin } from '../base/agent.js'
import { DidStatusError, quote } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/json.js'
import { issuingTime, isVersion2 } from './data-model.js'
import { withStatusEntries } from './status-entries.js'
import { StrictProvider } from './strict-provider.js'
import type { CreateCredentialWithStatusArgs, CreatePresentationArgs } from './types.js'

function providerFor(providers: ICredentialProvider[], proofFormat: string): ICredentialProvider {
  const provider = providers.find((each) => each.canIssueProofFormat({ proofFormat }))
  if (provider) return provider
  const detail = `No provider found for the proofFormat ${quote(proofFormat)}; add one to StatusAwareCredentialPlugin.`
  throw new DidStatusError('invalid_setup', detail)
}

function copyOf(document: unknown, name: string): JsonObject {
  if (isObject(document)) return { ...document }
  throw new DidStatusError('invalid_argument', `${name} is ${quote(document)}; it must be an object.`)
}

export async function createCredential(
  { status, ...args }: CreateCredentialWithStatusArgs,
  providers: ICredentialProvider[],
  context: { agent: AnyAgent },
): Promise<VerifiableCredential> {
  const { agent } = context
  const provider = providerFor(providers, args.proofFormat)
  const dataStore = args.save && requirePlugin<IDataStore>(agent, 'dataStoreSaveVerifiableCredential', 'DataStore')
  const isOurs = provider instanceof StrictProvider
  let credential = copyOf(args.credential, 'credential')
  // Veramo's providers count on its plugin for this.
  if (!isOurs && !isVersion2(credential)) credential.issuanceDate ??= issuingTime(args.now)
  if (status !== undefined) {
    const listProofFormat = isOurs ? provider.listProofFormatFor(args.proofFormat) : 'jwt'
    credential = await withStatusEntries(credential, status, listProofFormat, agent)
  }
  const request = { ...args, credential } as ICreateVerifiableCredentialArgs
  const verifiableCredential = await provider.createVerifiableCredential(request, context as IssuerAgentContext)
  if (dataStore) await dataStore.dataStoreSaveVerifiableCredential({ verifiableCredential })
  return verifiableCredential
}

export async function createPresentation(
  args: CreatePresentationArgs,
  providers: ICredentialProvider[],
  context: { agent: AnyAgent },
): Promise<VerifiablePresentation> {
  const provider = providerFor(providers, args.proofFormat)
  const dataStore =
    args.save && requirePlugin<IDataStore>(context.agent, 'dataStoreSaveVerifiablePresentation', 'DataStore')
  const request = {
    ...args,
    presentation: copyOf(args.presentation, 'presentation'),
  } as ICreateVerifiablePresentationArgs
  const verifiablePresentation = await provider.createVerifiablePresentation(request, context as IssuerAgentContext)
  if (dataStore) await dataStore.dataStoreSaveVerifiablePresentation({ verifiablePresentation })
  return verifiablePresentation
}
