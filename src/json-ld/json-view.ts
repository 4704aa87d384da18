import { DidStatusError, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject, textOf } from '../base/json.js'
import { idOf, isVersion2 } from '../credential/data-model.js'
import { canonicalJson } from '../proofs/jcs-proof.js'
import { localName } from '../proofs/json-ld/inline-context.js'
import { FORMATS } from '../status/formats/registry.js'
import type { SignedGraph, SignedNode } from './signed-graph.js'

// Many JSON documents give the same RDF, and a proof holds for them all. Verification reads the JSON, so each member
// that it reads must have just the values that are signed under that name, whichever context spelled them.

export const PARTIES = ['issuer', 'holder', 'iss']
export const DATES = ['validFrom', 'validUntil', 'issuanceDate', 'expirationDate', 'nbf', 'exp', 'iat', 'iat_ms']
const LIST_MEMBERS = ['encodedList', 'statusPurpose', 'ttl', 'statusSize', 'statusMessage', 'statusMessages']
const PROOF_MEMBERS = ['cryptosuite', 'verificationMethod', 'created', 'challenge', 'domain', 'nonce', 'previousProof']
const LIST_TYPES = FORMATS.map(({ type }) => `${type}Credential`)

const isList = (types: unknown[]): boolean => LIST_TYPES.some((type) => types.includes(type))

type Matches = (json: unknown, signed: JsonObject) => boolean

function mismatch(member: string): DidStatusError {
  const detail = `${quote(member)} in the JSON is not what the proof covers under that name.`
  return new DidStatusError(
    'invalid_signature',
    `${detail} Write it in one place, with its usual term and plain values.`,
  )
}

/** Expansion keeps the order of values and drops no duplicate, so they pair off one by one. */
function pairOff(json: unknown, signed: JsonObject[] | undefined, matches: Matches): boolean {
  const values = asArray(json)
  return values.length === (signed?.length ?? 0) && values.every((value, at) => matches(value, signed![at]!))
}

class View {
  constructor(private readonly graph: SignedGraph) {}

  /** Compares a value with all that hangs from it. */
  readonly isSame: Matches = (json, signed) => {
    if ('@value' in signed) return json === signed['@value'] || canonicalJson(json) === canonicalJson(signed['@value'])
    const node = this.graph.nodeOf(signed)
    if (!node) return false
    const { '@context': context, id, type, ...members } = isObject(json) ? json : ({ id: json } as JsonObject)
    return (
      id === node.id &&
      canonicalJson(asArray(type)) === canonicalJson(node.types) &&
      [...node.members.keys()].every((name) => Object.hasOwn(members, name)) &&
      Object.entries(members).every(([name, value]) => pairOff(value, node.members.get(name), this.isSame))
    )
  }

  check(json: JsonObject, node: SignedNode, names: string[], matches: Matches = this.isSame): void {
    for (const name of names) if (!pairOff(json[name], node.members.get(name), matches)) throw mismatch(name)
  }

  /** `status` is the application's own member unless it holds a token list's entry, on either side. */
  checkTokenStatus(json: JsonObject): void {
    const { root } = this.graph
    const isEntry = (value: JsonObject): boolean =>
      this.graph.nodeOf(value)?.members.has('status_list') ?? JSON.stringify(value).includes('status_list')
    const isShown = isObject(json.status) && 'status_list' in json.status
    if (isShown) this.check(json, root, ['status'])
    else if (root.members.get('status')?.some(isEntry)) throw mismatch('status')
  }

  checkList(json: JsonObject): void {
    const { root } = this.graph
    if (!isList(asArray(json.type))) return
    if (!isList(root.types)) throw mismatch('type')
    this.check(json, root, ['credentialSubject'], (subject, signed) => {
      const node = this.graph.nodeOf(signed)
      if (!node || !isObject(subject)) return false
      this.check(subject, node, LIST_MEMBERS)
      return asArray(subject.type).every((type) => node.types.includes(type as string))
    })
  }
}

/** An inner credential has a proof of its own; it only has to be there. `proof.jwt` would be read in its place. */
const isInnerCredential: Matches = (json, signed) =>
  isObject(json) &&
  !(isObject(json.proof) && 'jwt' in json.proof) &&
  (asArray(signed['@graph']) as JsonObject[]).some((inner) => inner['@id'] === (json.id ?? json['@id']))

/**
 * A list's subject may have the list's own id, which makes the two one node. No other document may, because a holder
 * could then move a type of the credential to its subject.
 */
function typesOfRoot({ id, type, credentialSubject }: JsonObject): unknown[] {
  const subjects = isList(asArray(type)) && id !== undefined ? asArray(credentialSubject).filter(isObject) : []
  return [...asArray(type), ...subjects.flatMap((subject) => (subject.id === id ? asArray(subject.type) : []))]
}

export function checkDocumentView(document: JsonObject, graph: SignedGraph): void {
  const { root } = graph
  const view = new View(graph)
  if (document.id !== root.id) throw mismatch('id')
  // Only their number, because a context may name a type otherwise than its IRI ends.
  if (typesOfRoot(document).length !== root.types.length) throw mismatch('type')
  const hasSameId: Matches = (json, signed) => idOf(json) === (signed['@id'] ?? signed['@value'])
  view.check(document, root, PARTIES, hasSameId)
  // Each must show a digest, and whichever it shows is signed for that id.
  if (isVersion2(document)) view.check(document, root, ['relatedResource'], hasSameId)
  view.check(document, root, [...DATES, 'jti', 'credentialStatus'])
  view.check(document, root, ['verifiableCredential'], isInnerCredential)
  view.checkTokenStatus(document)
  view.checkList(document)
}

/** `options` is a proof without its `proofValue`. */
export function checkProofView(options: JsonObject, graph: SignedGraph): void {
  const { root } = graph
  const view = new View(graph)
  if (options.id !== root.id) throw mismatch('id')
  if (root.types.join() !== options.type) throw mismatch('type')
  view.check(options, root, PROOF_MEMBERS)
  // These two terms are not named as their IRIs end.
  if (!pairOff(options.expires, root.members.get('expiration'), view.isSame)) throw mismatch('expires')
  view.check(options, root, ['proofPurpose'], (purpose, signed) =>
    [purpose, `${purpose}Method`].includes(localName(textOf(signed['@id']))),
  )
}
