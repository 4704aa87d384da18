import { existsSync } from 'node:fs'
import path from 'node:path'
import { chromium } from 'playwright-core'

const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
  process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, name)),
)
export const executablePath = process.env.CHROMIUM ?? onPath.find((file) => existsSync(file))

/** Another name for loopback, which the browser does not count as a secure origin. */
export const INSECURE_HOST = 'wallet.test'

/** Nothing but loopback resolves, whatever the browser itself would like to call. */
export function launchChromium() {
  const rules = `MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`
  return chromium.launch({ executablePath, args: [`--host-resolver-rules=${rules}`, '--no-proxy-server'] })
}
