// Writes plugin.schema.json and src/base/plugin-schemas.ts from every interface in src/ that extends IPluginMethodMap.
// With --check, fails if a file is stale.
import path from 'node:path'
import {
  createFormatter,
  createParser,
  createProgram,
  DEFAULT_CONFIG,
  SchemaGenerator,
  ts,
} from 'ts-json-schema-generator'
import { root, writeOrCheck } from './generated-file.js'

const config = {
  ...DEFAULT_CONFIG,
  tsconfig: path.join(root, 'tsconfig.json'),
  skipTypeCheck: true,
  topRef: false,
  // Veramo's callers pass options through to lower layers, so unknown members are allowed.
  additionalProperties: true,
}
const program = createProgram(config)
const checker = program.getTypeChecker()
const generator = new SchemaGenerator(program, createParser(program, config), createFormatter(config), config)

/** Veramo validates with JSON Schema draft 4, and keeps definitions under components.schemas. */
function forVeramo(schema) {
  return JSON.parse(JSON.stringify(schema), (key, value) => {
    if (key === '$ref') return value.replace('#/definitions/', '#/components/schemas/')
    // From `@asType any`, for a value that JSON Schema has no type for.
    if (key === 'type' && value === 'any') return undefined
    if (value?.const === undefined) return value
    const { const: only, ...rest } = value
    return { ...rest, enum: [only] }
  })
}

function schemaOf(typeNode, schemas) {
  if (!typeNode) return { type: 'object' }
  const { $schema, definitions, ...schema } = forVeramo(generator.createSchemaFromNodes([typeNode]))
  Object.assign(schemas, definitions)
  return schema
}

function pluginSchema(declaration) {
  const schemas = {}
  const methods = {}
  for (const method of declaration.members.filter(ts.isMethodSignature)) {
    const documentation = checker.getSymbolAtLocation(method.name).getDocumentationComment(checker)
    methods[method.name.text] = {
      description: ts.displayPartsToString(documentation).replace(/\s+/g, ' '),
      arguments: schemaOf(method.parameters[0]?.type, schemas),
      returnType: schemaOf(method.type.typeArguments[0], schemas),
    }
  }
  return { components: { schemas, methods } }
}

const isPluginInterface = (node) =>
  ts.isInterfaceDeclaration(node) &&
  node.heritageClauses?.some(({ types }) => types.some((type) => type.getText() === 'IPluginMethodMap'))

const plugins = program
  .getRootFileNames()
  .flatMap((file) => program.getSourceFile(file).statements.filter(isPluginInterface))
  .map((declaration) => [declaration.name.text, pluginSchema(declaration)])
  .sort(([a], [b]) => (a < b ? -1 : 1))
const json = `${JSON.stringify(Object.fromEntries(plugins), null, 2)}\n`

const exportNameOf = (name) => `${name.slice(1).replace(/^(?:DID|.)/, (start) => start.toLowerCase())}Schema`
const source = `// Written by npm run schema; plugin.schema.json is the copy to read. Each schema is an export of its own, so that a
// bundle holds only those of its plugins.
import type { IAgentPluginSchema } from '@veramo/core-types'

${plugins.map(([name, schema]) => `export const ${exportNameOf(name)}: IAgentPluginSchema = ${JSON.stringify(schema)}`).join('\n')}
`

writeOrCheck('plugin.schema.json', json, 'npm run schema')
writeOrCheck('src/base/plugin-schemas.ts', source, 'npm run schema')
