import { execFile } from 'node:child_process'
import path from 'node:path'
import { promisify } from 'node:util'

/** Makes agent calls in a process with a 256 MiB heap, and tells what came of them and what memory they took. */
export async function underSmallHeap(calls, { repeat = 1, ...options } = {}) {
  const running = promisify(execFile)(process.execPath, [
    '--max-old-space-size=256',
    '--expose-gc',
    path.join(import.meta.dirname, 'small-heap.js'),
  ])
  running.child.stdin.end(JSON.stringify({ options, calls, repeat }))
  return JSON.parse((await running).stdout)
}
