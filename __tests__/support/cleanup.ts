import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { afterAll, onTestFinished, TestRunner } from 'vitest'

const afterFile: (() => unknown)[] = []
afterAll(async () => {
  for (const release of afterFile.splice(0).reverse()) await release()
})

/** Releases something when the running test ends or, if it was made in a hook, when the file's tests have. */
export function releaseLater(release: () => unknown) {
  if (TestRunner.getCurrentTest()) onTestFinished(async () => void (await release()))
  else afterFile.push(release)
}

export function temporaryFolder() {
  const folder = mkdtempSync(path.join(tmpdir(), 'did-status-'))
  releaseLater(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}
