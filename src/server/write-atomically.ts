import { randomUUID } from 'node:crypto'
import { fsync } from 'node:fs'
import { type FileHandle, mkdir, open, rename, rm } from 'node:fs/promises'
import path from 'node:path'
import { promisify } from 'node:util'

/** Yarn's Plug'n'Play replaces file handles with its own, whose `sync` throws. */
const sync = (handle: FileHandle): Promise<void> => promisify(fsync)(handle.fd)

async function syncFolder(folder: string): Promise<void> {
  // Windows and some network file systems cannot open or sync a folder.
  const handle = await open(folder, 'r').catch(() => undefined)
  if (!handle) return
  await sync(handle).catch(() => undefined)
  await handle.close()
}

interface PlaceOptions {
  mode?: number
  signal?: AbortSignal
}

/** Readers see the old file or the new one, also after a crash. Once `signal` has aborted, the old one stays. */
export function writeAtomically(file: string, body: string | Uint8Array, options: PlaceOptions = {}): Promise<void> {
  return placeAtomically(file, options, (handle) => handle.writeFile(body))
}

/** Gives a file another name, which it keeps after a crash. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await rename(from, to)
  await syncFolder(path.dirname(to))
}

/** Like `writeAtomically`, for a file that `fill` writes into an empty temporary one. */
export async function placeAtomically(
  file: string,
  { mode, signal }: PlaceOptions,
  fill: (handle: FileHandle, temporary: string) => Promise<void>,
): Promise<void> {
  const folder = path.dirname(file)
  await mkdir(folder, { recursive: true })
  const temporary = path.join(folder, `.${randomUUID()}.tmp`)
  try {
    const handle = await open(temporary, 'wx', mode)
    await fill(handle, temporary)
      .then(() => sync(handle))
      .finally(() => handle.close())
    signal?.throwIfAborted()
    await renameDurably(temporary, file)
  } finally {
    await rm(temporary, { force: true })
  }
}
