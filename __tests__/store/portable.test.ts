import { expect, it } from 'vitest'
import { bundleForBrowser } from '../interop/bundle.js'

it('the stores need nothing of Node, which phones do not have', async () => {
  const { outputFiles } = await bundleForBrowser('../../dist/store/index.js', {
    conditions: ['react-native'],
    external: ['typeorm'],
  })
  const code = outputFiles.map(({ text }) => text).join('')
  expect(code).toContain('status_list_entry')
  expect(code.match(/\bBuffer\.\w+|\.toSorted\(/g)).toBeNull()
})
