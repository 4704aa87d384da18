import type { JsonObject } from '../../../base/json.js'
import { checkEntry, type EntryContext, type Tip, type Version } from './verify-entry.js'

const BUSY_MS = 100
/** How much of a log may await its signature checks. */
const WINDOW_CHARACTERS = 1024 * 1024

/** A long log must let other work in now and then. */
export function pauser(): () => Promise<void> | undefined {
  let since = Date.now()
  return () => {
    if (Date.now() - since < BUSY_MS) return undefined
    since = Date.now()
    return new Promise((resolve) => setTimeout(resolve))
  }
}

/**
 * Verifies the entries that follow `tip`, and gives the last one's document. It reads on while signatures are being
 * checked, which a platform may do on other threads. Entries are still accepted in order, up to the first that fails.
 */
export async function verifyEntries(
  lines: Iterable<string>,
  tip: Tip | undefined,
  context: EntryContext & { pause: ReturnType<typeof pauser> },
  accept: (version: Version, approvedBy: string[]) => void,
): Promise<JsonObject | undefined> {
  const window: { version: Version; size: number; proofs: Promise<string[]> }[] = []
  let characters = 0

  async function drainTo(most: number): Promise<void> {
    while (characters > most) {
      const { version, size, proofs } = window.shift()!
      characters -= size
      accept(version, await proofs)
    }
    await context.pause()
  }

  for (const line of lines) {
    try {
      const { version, verifyProofs } = (tip = checkEntry(line, tip, context))
      const proofs = verifyProofs()
      // Its turn may never come, if an earlier entry fails.
      proofs.catch(() => undefined)
      window.push({ version, size: line.length, proofs })
      characters += line.length
    } catch (error) {
      await drainTo(0)
      throw error
    }
    if (characters > WINDOW_CHARACTERS) await drainTo(WINDOW_CHARACTERS / 2)
  }
  await drainTo(0)
  return tip?.document
}
