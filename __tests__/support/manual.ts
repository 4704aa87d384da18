import { readFileSync } from 'node:fs'
import path from 'node:path'

/** The code blocks in one language on a page of the manual, or in the section that has the given title. */
export function codeBlocks(page: string, language: string, title?: string) {
  const text = readFileSync(path.resolve(import.meta.dirname, '../..', page), 'utf8')
  const section = title ? text.split(/^#{2,} /m).find((each) => each.startsWith(`${title}\n`)) : text
  const blocks = [...(section ?? '').matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))]
  if (blocks.length === 0) throw new Error(`${page} has no ${language} block${title ? ` under "${title}"` : ''}.`)
  return blocks.map(([, code]) => code)
}
