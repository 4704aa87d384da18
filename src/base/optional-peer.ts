import { DidStatusError, messageOf } from './errors.js'

/** Loads an optional peer dependency. If it is not installed, the error says what needs it and how to get it. */
export async function importPeer<Module>(name: string, neededBy: string): Promise<Module> {
  try {
    return await import(name)
  } catch (cause) {
    const isMissing = (cause as { code?: unknown }).code === 'ERR_MODULE_NOT_FOUND' && messageOf(cause).includes(name)
    if (!isMissing) throw cause
    throw new DidStatusError('invalid_setup', `${neededBy} needs the package ${name}; run: npm install ${name}`, {
      cause,
    })
  }
}
