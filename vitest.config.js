import path from 'node:path'
import { defineConfig } from 'vitest/config'

const onPlatform = (name) => ({ alias: { '#platform': path.resolve(import.meta.dirname, `src/platform/${name}.ts`) } })
const timeouts = { testTimeout: process.env.FUZZ_RUNS ? 0 : 120_000, hookTimeout: 120_000 }

export default defineConfig({
  test: {
    globalSetup: '__tests__/support/global-setup.ts',
    projects: [
      { resolve: onPlatform('node'), test: { name: 'node', include: ['__tests__/**/*.test.ts'], ...timeouts } },
      {
        // The codecs and proofs again, on the code that browsers and React Native run.
        resolve: onPlatform('portable'),
        test: { name: 'portable', include: ['__tests__/{platform,keys,proofs,status/formats}/*.test.ts'], ...timeouts },
      },
    ],
  },
})
