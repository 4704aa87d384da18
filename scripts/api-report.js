// Writes api-report.md from the built declarations: each entry point's exports, and every type of ours that they
// reach. With --check, fails if the file is stale. Either way it fails if the public API has an `any`.
import { readFileSync } from 'node:fs'
import path from 'node:path'
import ts from 'typescript'
import { root, writeOrCheck } from './generated-file.js'

const { name: packageName, exports } = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'))
const entries = Object.entries(exports).filter(([, target]) => target.types)
const program = ts.createProgram(
  entries.map(([, { types }]) => path.join(root, types)),
  { module: ts.ModuleKind.NodeNext, skipLibCheck: true },
)
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true })

const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
const isOurs = (node) => path.resolve(node.getSourceFile().fileName).startsWith(path.join(root, 'dist'))
const isHidden = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier ||
  (node.name && ts.isPrivateIdentifier(node.name)) ||
  node.symbol?.getJsDocTags(checker).some(({ name }) => name === 'internal') ||
  ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal')

const declarations = new Map()

function add(symbol) {
  for (const declaration of resolved(symbol).declarations ?? []) {
    const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
    if (!statement.parent || !ts.isSourceFile(statement.parent) || !isOurs(statement) || declarations.has(statement))
      continue
    if (ts.isImportDeclaration(statement) || isHidden(statement)) continue
    declarations.set(statement, '')
    const visible = (context) => {
      const visit = (node) => {
        if ((ts.isClassElement(node) || ts.isTypeElement(node)) && isHidden(node)) return undefined
        if (node.kind === ts.SyntaxKind.AnyKeyword) throw new Error(`${symbol.name} has an any in the public API.`)
        const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
        if (named) add(named)
        return ts.visitEachChild(node, visit, context)
      }
      return visit
    }
    const [node] = ts.transform(statement, [visible]).transformed
    const text = printer.printNode(ts.EmitHint.Unspecified, node, statement.getSourceFile())
    declarations.set(statement, text.replace(/^(export )?(declare )?/, '').replace(/import\("[^"]*"\)\./g, ''))
  }
}

const sections = entries.map(([subpath, { types }]) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path.join(root, types))))
  symbols.forEach(add)
  const names = symbols.map(
    (symbol) => `- ${resolved(symbol).flags & ts.SymbolFlags.Value ? '' : 'type '}${symbol.name}`,
  )
  return `## ${path.posix.join(packageName, subpath)}\n\n${names.sort().join('\n')}\n`
})
const heading =
  '# Public API\n\nWritten by `npm run api`. Later releases keep all of this; members marked `@internal` are no part of it.\n'
const code = `## Declarations\n\n\`\`\`ts\n${[...declarations.values()].sort().join('\n\n')}\n\`\`\`\n`
writeOrCheck('api-report.md', [heading, ...sections, code].join('\n'), 'npm run api')
