import { codeBlocks } from '../support/manual.js'

const PAGE = 'docs/wallets.md'

/** The blocks that begin with a file's name in a comment. */
function filesIn(blocks: string[]): [string, string][] {
  return blocks.flatMap((code) => {
    const name = /^\/\/ ([\w-]+\.\w+)\n/.exec(code)?.[1]
    return name ? [[name, code]] : []
  })
}

/** The app's files as the guide has them. Bare React Native replaces some. */
export function guideFiles(kind: string) {
  const all = filesIn([...codeBlocks(PAGE, 'ts'), ...codeBlocks(PAGE, 'tsx')])
  const bare = filesIn(codeBlocks(PAGE, 'ts', 'Bare React Native'))
  const expo = all.filter(([, code]) => !bare.some(([, other]) => other === code))
  return Object.fromEntries(kind === 'expo' ? expo : [...expo, ...bare])
}

export const guideIssuer = () => Object.fromEntries(filesIn(codeBlocks(PAGE, 'js')))['issuer.mjs']
