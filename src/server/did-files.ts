import type { IDIDManager } from '@veramo/core-types'
import { type AnyAgent, optionalPlugin } from '../base/agent.js'
import { DidStatusError } from '../base/errors.js'
import type { DIDRecordStorage } from '../did/record-storage.js'
import { HostedFiles } from '../did/webvh/manage/hosted-files.js'
import type { IWebvhDID } from '../did/webvh/manage/methods.js'

export type FileSource = Pick<HostedFiles, 'at' | 'of'>

/** Where the files of an agent's DIDs come from: the store if there is one, or else the agent, which may be remote. */
export async function fileSourceOf(
  agent: AnyAgent | undefined,
  store: DIDRecordStorage | undefined,
): Promise<FileSource> {
  if (store) return new HostedFiles(agent, store)
  const plugin = agent && optionalPlugin<IWebvhDID>(agent, 'didWebvhGetFile')
  if (plugin) {
    return {
      at: async (url) => (await plugin.didWebvhGetFile({ url })).file,
      of: (did) => plugin.didWebvhGetFiles({ did }),
    }
  }
  const providers = await (
    agent && optionalPlugin<IDIDManager>(agent, 'didManagerGetProviders')
  )?.didManagerGetProviders()
  // Answering "not found" for every log would hide the mistake.
  if (!agent || providers?.some((name) => /^did:(webvh|tdw)/.test(name))) {
    throw new DidStatusError(
      'invalid_setup',
      'DID logs cannot be read; add WebvhDIDPlugin to the agent, or pass store.',
    )
  }
  return new HostedFiles(agent, undefined)
}
