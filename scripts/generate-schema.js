// Writes plugin.schema.json from every interface in src/ that extends IPluginMethodMap. With --check, fails if the
// file is stale.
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
const text = `${JSON.stringify(Object.fromEntries(plugins), null, 2)}\n`

writeOrCheck('plugin.schema.json', text, 'npm run schema')
