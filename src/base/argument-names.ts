import type { IAgentPluginSchema } from '@veramo/core-types'
import { asArray, isObject } from './json.js'
import { checkNames } from './near-misses.js'

interface SchemaNode {
  $ref?: string
  items?: SchemaNode
  properties?: Record<string, SchemaNode>
}

/** The arguments that hold more arguments. Any other object is the user's data, in which every name is allowed. */
const NESTED = ['status', 'policies', 'statusOptions', 'updates', 'options']

/** Gives a check that refuses near misses of a method's argument names. `more` are names that its schema leaves open. */
export function argumentCheck(
  { components }: IAgentPluginSchema,
  method: string,
  more: readonly string[] = [],
): (args: unknown) => void {
  const propertiesOf = (node: SchemaNode = {}): Record<string, SchemaNode> => {
    const target = node.$ref ? components.schemas[node.$ref.replace(/.*\//, '')] : node.items
    return target ? propertiesOf(target) : (node.properties ?? {})
  }
  const properties = propertiesOf(components.methods[method]?.arguments)
  const names = [...Object.keys(properties), ...more]
  const nested = NESTED.filter((name) => name in properties).map(
    (name) => [name, Object.keys(propertiesOf(properties[name]))] as const,
  )
  return (args) => {
    if (!isObject(args)) return
    checkNames(args, names, 'invalid_argument')
    for (const [name, known] of nested)
      for (const each of asArray(args[name])) checkNames(each, known, 'invalid_argument')
  }
}
