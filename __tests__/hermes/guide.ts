import path from 'node:path'
import { codeBlocks } from '../support/manual.js'

const PAGE = 'docs/wallets.md'

/** The blocks that begin with a file's name in a comment. */
function filesIn(languages: string[], title?: string) {
  return languages
    .flatMap((language) => codeBlocks(PAGE, language, title))
    .map((code) => ({ name: /^\/\/ (\w+\.\w+)\n/.exec(code)?.[1], code }))
    .filter(({ name }) => name)
}

/** The app's files as the guide has them. Bare React Native replaces some. */
export function guideFiles(kind: string) {
  const bare = filesIn(['js', 'ts'], 'Bare React Native')
  const expo = filesIn(['ts', 'tsx']).filter(({ code }) => !bare.some((other) => other.code === code))
  const isReplaced = ({ name }) => bare.some((other) => path.parse(other.name).name === path.parse(name).name)
  return kind === 'expo' ? expo : [...expo.filter((file) => !isReplaced(file)), ...bare]
}

export const guideIssuer = () => filesIn(['js']).find(({ name }) => name === 'issuer.mjs').code
