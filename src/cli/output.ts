const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu

/** As JSON escapes it, so that JSON keeps its meaning. */
function escaped(character: string): string {
  const units = character.split('').map((unit) => unit.charCodeAt(0).toString(16).padStart(4, '0'))
  return units.map((unit) => `\\u${unit}`).join('')
}

/** Writes lines in which nothing from a credential or a server can act on the terminal, or start a line. */
export function printLines(stream: NodeJS.WriteStream, lines: string[]): void {
  stream.write(lines.map((line) => `${line.replace(UNPRINTABLE, escaped)}\n`).join(''))
}

export const counted = (count: number): string => count.toLocaleString('en-US')

export function printJson(value: unknown): void {
  printLines(process.stdout, JSON.stringify(value, null, 2).split('\n'))
}
