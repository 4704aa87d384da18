import { quote } from '../../base/errors.js'
import { isObject, type JsonObject } from '../../base/json.js'

// An EIP-712 signature covers only the members that its types list, and those only as the bytes that they encode to.

const TYPE = /^([\p{L}\p{N}_$@:.-]+)((?:\[\d*\])*)$/u

/** A name with punctuation would let two different lists of members have the same type hash. */
const isField = (field: unknown): field is { name: string; type: string } =>
  isObject(field) &&
  typeof field.name === 'string' &&
  typeof field.type === 'string' &&
  !/[,()]/.test(field.name) &&
  TYPE.test(field.type)

/** Encoders take many JSON values for the same bytes, such as a number for a string. Only one of them is accepted. */
function isAtomOf(type: string, value: unknown): boolean {
  if (type === 'bool') return typeof value === 'boolean'
  if (/^(?:string|address|bytes\d*)$/.test(type)) return typeof value === 'string'
  if (!/^u?int\d*$/.test(type)) return false
  const isLarge = typeof value === 'string' && /^-?[1-9]\d*$/.test(value) && !Number.isSafeInteger(Number(value))
  return (isLarge || Number.isSafeInteger(value)) && (type.startsWith('int') || Number(value) >= 0)
}

function firstOf<T>(items: Iterable<T>, find: (item: T) => string | undefined): string | undefined {
  for (const item of items) {
    const found = find(item)
    if (found !== undefined) return found
  }
  return undefined
}

/** The path of the first part of a message that a signature under these types would not cover. */
export function uncoveredPart(message: JsonObject, primaryType: unknown, types: JsonObject): string | undefined {
  const structs = new Map<string, Map<string, string>>()
  for (const [name, fields] of Object.entries(types)) {
    if (!Array.isArray(fields) || !fields.every(isField) || TYPE.exec(name)?.[2] !== '') continue
    structs.set(name, new Map(fields.map((field) => [field.name, field.type])))
  }

  function visit(value: unknown, type: string | undefined, path: string): string | undefined {
    if (type === undefined) return path
    if (type.endsWith(']')) {
      const itemType = type.slice(0, type.lastIndexOf('['))
      return Array.isArray(value) ? firstOf(value, (item) => visit(item, itemType, path)) : path
    }
    if (!Object.hasOwn(types, type)) return isAtomOf(type, value) ? undefined : path
    const fields = structs.get(type)
    if (!fields || !isObject(value)) return fields && value === null ? undefined : path
    const present = Object.entries(value).filter(([, member]) => member !== undefined)
    return firstOf(present, ([name, member]) => visit(member, fields.get(name), path ? `${path}.${name}` : name))
  }

  // With EIP712Domain as the primary type, the message is left out of the hash.
  const isStruct = typeof primaryType === 'string' && primaryType !== 'EIP712Domain' && structs.has(primaryType)
  return isStruct ? visit(message, primaryType, '') : `the message, whose primaryType is ${quote(primaryType)}`
}
