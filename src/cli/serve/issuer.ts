import type { IIdentifier, IKey } from '@veramo/core-types'
import { platform } from '#platform'
import { DidStatusError, quote, wrapError } from '../../base/errors.js'
import { utf8 } from '../../base/text.js'
import { addressOf, didWebFromUrl, locationOfDid, locationOfUrl } from '../../did/web/address.js'
import { checkHost, fileUrlOf } from '../../did/web/location.js'
import { curveOf, publicKeyOf, signWithKms } from '../../keys/managed-key.js'
import { KMS, type ServiceAgent } from './agent.js'
import { type DidMethod, KEY_TYPES, type ServeConfig } from './config.js'

type Config = ServeConfig & { url: string }

/** How the service knows its own DID among Veramo's identifiers. It is written together with the DID. */
const alias = 'status-issuer'

/** For the methods that need no provider, because the DID follows from the key or the address. */
async function storeDid(
  { agent, didStore }: ServiceAgent,
  config: Config,
  didOf: (key: IKey) => string,
): Promise<void> {
  const key = await agent.keyManagerCreate({ kms: KMS, type: KEY_TYPES[config.keyType ?? 'Ed25519'] })
  const provider = `did:${config.didMethod}`
  await didStore.importDID({ did: didOf(key), provider, alias, controllerKeyId: key.kid, keys: [key], services: [] })
}

async function createWebvh({ agent, records }: ServiceAgent, { url, keyType = 'Ed25519' }: Config): Promise<void> {
  // A start that was killed between the log and the identifier left a log that nobody knows of, which has the address.
  const claim = await records.getByLocation(fileUrlOf(locationOfUrl(url), ''))
  if (claim && (await agent.didManagerFind({})).length === 0) await records.delete(claim.id)
  await agent.didManagerCreate({ provider: 'did:webvh', alias, options: { url, keyType: KEY_TYPES[keyType] } })
}

const CREATORS: Record<DidMethod, (service: ServiceAgent, config: Config) => Promise<unknown>> = {
  key: ({ agent }, { keyType = 'Ed25519' }) =>
    agent.didManagerCreate({ provider: 'did:key', alias, options: { keyType: KEY_TYPES[keyType] } }),
  jwk: (service, config) =>
    storeDid(service, config, (key) => `did:jwk:${platform.toBase64url(utf8(JSON.stringify(publicKeyOf(key).jwk)))}`),
  web: (service, config) => storeDid(service, config, () => didWebFromUrl(config.url)),
  webvh: createWebvh,
  // The republishing timer publishes it at once, and keeps trying if a gateway is down.
  dht: ({ agent }) => agent.didManagerCreate({ provider: 'did:dht', alias, options: { publish: false } }),
}

function checkAddress({ didMethod, url, shared }: Config): void {
  try {
    if (didMethod?.startsWith('web')) checkHost(locationOfUrl(url), shared.network?.allowPrivate)
  } catch (cause) {
    throw wrapError('invalid_setup', `A did:${didMethod} needs the public address of the service as --url`, cause)
  }
}

/** Credentials name the issuer for good, so a flag that asks for another is a mistake rather than a change. */
function checkUnchanged({ did, provider, keys }: IIdentifier, { didMethod, keyType, url }: Config): void {
  const refusal = (flag: string): DidStatusError =>
    new DidStatusError(
      'invalid_setup',
      `The issuer of this database is ${quote(did)}, which does not fit ${flag}; correct it, or use a new database.`,
    )
  if (didMethod && provider !== `did:${didMethod}`) throw refusal(`--did-method ${didMethod}`)
  if (keyType && !keys.some((key) => curveOf(key) === keyType)) throw refusal(`--key-type ${keyType}`)
  const location = locationOfDid(did)
  if (location && addressOf(location) !== addressOf(locationOfUrl(url))) throw refusal(`--url ${url}`)
}

/** A new issuer would answer 404 for every list of the old one, and nobody would be told why. */
function lostIssuer(keySecretFile: string, { database }: Config): DidStatusError {
  const finding = `${quote(database.file)} has no issuer, but an earlier start left ${quote(keySecretFile)} beside it.`
  const cause = 'The database was lost, or copied without its -wal file.'
  const remedy =
    'Restore a copy made by "veramo-did-status backup". To start as a new issuer, move the key secret away.'
  return new DidStatusError('invalid_setup', `${finding} ${cause} ${remedy}`)
}

/** Gives the service's DID, which the first start makes. Call it under the start-up lock. */
export async function ensureIssuer(service: ServiceAgent, config: Config, earlierSecretFile?: string): Promise<string> {
  const find = async (): Promise<IIdentifier | undefined> => (await service.agent.didManagerFind({ alias }))[0]
  if (!(await find())) {
    if (earlierSecretFile) throw lostIssuer(earlierSecretFile, config)
    checkAddress(config)
    await CREATORS[config.didMethod ?? 'key'](service, config)
  }
  const issuer = (await find())!
  checkUnchanged(issuer, config)
  // With a wrong secret the service would start, take revocations, and publish none of them.
  await signWithKms(service.agent, issuer.keys[0]!, utf8('veramo-did-status start')).catch((cause) => {
    const detail = "The issuer's key cannot be used; DID_STATUS_KEY_SECRET must be the secret of the first start."
    throw new DidStatusError('invalid_setup', detail, { cause })
  })
  return issuer.did
}
