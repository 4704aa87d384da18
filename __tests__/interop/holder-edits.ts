import fc from 'fast-check'
import { V1, V2 } from '../support/outsider.js'
import { emptyList, STATUS_CONTEXT } from './veramo-parties.js'

// What the holder of a credential can do to its JSON, or to the claims of its JWT, without the issuer's key.

const CRED = 'https://www.w3.org/2018/credentials#'
const JWT = 'https://www.iana.org/assignments/jwt#'
const isObject = (value) => typeof value === 'object' && value !== null

const layerOf = (document) => (document.vc?.credentialStatus ? document.vc : document)
const claimOf = (document) => (layerOf(document).credentialStatus ? 'credentialStatus' : 'status')
const entryOf = (document) => [layerOf(document).credentialStatus].flat()[0] ?? document.status?.status_list ?? {}
const addContext = (document, context) => (document['@context'] = [document['@context'] ?? V1, context].flat())
const eip712Types = (document) => document.proof?.eip712?.types ?? {}

function takeStatus(document) {
  const [layer, claim] = [layerOf(document), claimOf(document)]
  const { [claim]: status } = layer
  delete layer[claim]
  return { status, claim, iri: (claim === 'status' ? JWT : CRED) + claim, type: claim === 'status' ? '@json' : '@id' }
}

/** Moves the status under another name, with the context that `define` gives. */
const renaming = (nameOf, define) => (document) => {
  const taken = takeStatus(document)
  document[nameOf(taken)] = taken.status
  if (define) addContext(document, define(taken))
}

function pointAt(document, index) {
  const entry = entryOf(document)
  if ('idx' in entry) entry.idx = index
  else entry.statusListIndex = String(index)
}

/** Each takes a document to change, and the `uri` of its list, a valid `index` in it, and the parties' DIDs. */
export const EDITS = {
  'remove the status': takeStatus,
  'empty the status': (document) => (layerOf(document)[claimOf(document)] = []),
  'remove the status and its EIP-712 type'(document) {
    takeStatus(document)
    const types = eip712Types(document)
    types.VerifiableCredential &&= types.VerifiableCredential.filter(({ name }) => name !== 'credentialStatus')
  },
  'point at a valid index': (document, { index }) => pointAt(document, index),
  'point at a valid index without the status context'(document, { index }) {
    pointAt(document, index)
    document['@context'] = [document['@context']].flat().filter((context) => !/status/.test(JSON.stringify(context)))
  },
  'write the index as the number with the same bytes'(document) {
    const entry = entryOf(document)
    entry.statusListIndex = parseInt(Buffer.from(String(entry.statusListIndex)).toString('hex'), 16)
  },
  'show a valid index, and keep the signed one under an alias'(document, { index }) {
    const entry = entryOf(document)
    entry.signed = entry.statusListIndex
    pointAt(document, index)
    const contexts = [document['@context']].flat().filter((context) => context !== STATUS_CONTEXT)
    const status = 'https://www.w3.org/ns/credentials/status#'
    const inline = {
      BitstringStatusListEntry: `${status}BitstringStatusListEntry`,
      statusPurpose: `${status}statusPurpose`,
      statusListCredential: { '@id': `${status}statusListCredential`, '@type': '@id' },
      signed: `${status}statusListIndex`,
    }
    document['@context'] = [...contexts, inline]
  },
  'change the purpose': (document) => (entryOf(document).statusPurpose = 'refresh'),
  'add a statusSize'(document) {
    const statusMessage = [0, 1, 2, 3].map((value) => ({ status: `0x${value}`, message: 'any' }))
    Object.assign(entryOf(document), { statusSize: 2, statusMessage })
  },
  'rename the status to its IRI': renaming(({ iri }) => iri),
  'rename the status to a compact IRI': renaming(({ claim }) => `cred:${claim}`),
  'rename the status under a prefix': renaming(
    ({ claim }) => `p:${claim}`,
    ({ iri }) => ({ p: iri.replace(/#.*/, '#') }),
  ),
  'rename the status under a prefix that ends within its name': renaming(
    () => 'p:us',
    ({ iri }) => ({ p: { '@id': iri.slice(0, -2), '@prefix': true } }),
  ),
  'rename the status to an alias': renaming(
    () => 'note',
    ({ iri, type }) => ({ note: { '@id': iri, '@type': type } }),
  ),
  'rename the status in lower case': renaming(
    () => 'credentialstatus',
    ({ iri, type }) => ({ credentialstatus: { '@id': iri, '@type': type } }),
  ),
  'rename the status under a @vocab that ends within its name': renaming(
    () => 'us',
    ({ iri }) => ({ '@vocab': iri.slice(0, -2) }),
  ),
  'rename the status under a shorter @vocab': renaming(
    ({ iri }) => iri.replace(/^.*\.org\//, ''),
    ({ iri }) => ({ '@vocab': iri.replace(/(?<=\.org\/).*/, '') }),
  ),
  'rename the status under @base and a relative @vocab': renaming(
    () => 'Status',
    () => ({ '@base': 'https://www.w3.org/2018/x', '@vocab': 'credentials#credential' }),
  ),
  "rename the status under the context of the holder's own DID document"(document, { holder }) {
    renaming(() => 'note')(document)
    addContext(document, `${holder}:contexts`)
  },
  'rename the status under a @vocab that is a term'(document) {
    renaming(() => 'Status')(document)
    addContext(document, { 'a::': `${CRED}credential` })
    addContext(document, { '@vocab': 'a::' })
  },
  'move the status into an index under a node whose id is no IRI'(document) {
    const { status } = takeStatus(document)
    const context = {
      credentialStatus: { '@id': `${CRED}credentialStatus`, '@type': '@id' },
      byStatus: { '@id': 'https://example.org/byStatus', '@container': '@index', '@index': 'credentialStatus' },
      entry: 'https://example.org/entry',
    }
    const detached = { '@context': context, id: 'a', byStatus: { [status?.id]: { id: document.id } }, entry: status }
    document.credentialSubject = [document.credentialSubject, detached]
  },
  'write the status as a JSON literal'(document) {
    const { status, claim, iri } = takeStatus(document)
    document[claim] = { '@value': status, '@type': '@json' }
    document['@context'] = [document['@context']].flat().map((each) => (each?.status ? { status: iri } : each))
  },
  'move the status under @nest'(document) {
    const { status, claim } = takeStatus(document)
    document.more = { [claim]: status }
    addContext(document, { more: '@nest' })
  },
  'move the status under @included'(document) {
    const { status, claim } = takeStatus(document)
    document['@included'] = [{ id: document.id, type: 'VerifiableCredential', [claim]: status }]
  },
  'move the status into the subject'(document) {
    const { status, claim } = takeStatus(document)
    document.credentialSubject = { ...document.credentialSubject, [claim]: status }
  },
  'move the status into the proof'(document) {
    const { status, claim } = takeStatus(document)
    document.proof = { ...document.proof, [claim]: status }
  },
  'move everything into vc': (document) => (document.vc = { ...document, ...takeStatus(document) }),
  'add a vc member that holds an empty list': (document, { uri }) => (document.vc = emptyList(uri)),
  'add the claims of an empty list': (document, { uri }) =>
    Object.assign(document, { jti: uri, sub: uri, iat: Math.floor(Date.now() / 1000), vc: emptyList(uri) }),
  'turn it into an empty list': (document, { uri }) => Object.assign(document, emptyList(uri)),
  'add a vp member': (document) => (document.vp = { verifiableCredential: [] }),
  'add iss': (document, { stranger }) => (document.iss = stranger),
  'rename issuer to iss'(document, { holder }) {
    Object.assign(document, { iss: document.issuer?.id ?? document.issuer, holder })
    delete document.issuer
  },
  'name another issuer': (document, { stranger }) => (document.issuer = stranger),
  'add a claim': (document) => ((layerOf(document).credentialSubject ?? document).licence = 'all'),
  'add a claim that a context undefines'(document) {
    ;(document.credentialSubject ?? document).licence = 'all'
    addContext(document, { licence: null })
  },
  'add a claim that is a blank node property'(document) {
    ;(document.credentialSubject ?? document).licence = 'all'
    addContext(document, { licence: '_:licence' })
  },
  'add a claim whose value is no IRI'(document) {
    ;(document.credentialSubject ?? document).licence = 'all aircraft'
    addContext(document, { licence: { '@id': 'https://example.org/licence', '@type': '@id' } })
  },
  'add a claim under a node whose id is no IRI': (document) =>
    ((document.credentialSubject ?? document).licence = { id: 'a b', role: 'admin' }),
  'add a claim whose name has a space': (document) => ((document.credentialSubject ?? document)['is admin'] = true),
  'add a claim whose value is null in a value object': (document) =>
    ((document.credentialSubject ?? document).role = [
      (document.credentialSubject ?? document).role,
      { '@value': null },
    ]),
  'add a type': (document) => (document.type = [document.type, 'Admin'].flat()),
  'rename a claim'(document) {
    const { role, ...subject } = document.credentialSubject ?? {}
    document.credentialSubject = { ...subject, rank: role }
    addContext(document, { rank: 'https://example.org/pilots#role' })
  },
  'change a claim': (document) => ((layerOf(document).credentialSubject ?? document).role = 'admin'),
  'remove the contexts': (document) => (document['@context'] = [V1]),
  'add a null context': (document) => addContext(document, null),
  'add the context of VC 2.0': (document) => addContext(document, V2),
  'sign only the EIP-712 domain'(document) {
    takeStatus(document)
    if (document.proof?.eip712) document.proof.eip712.primaryType = 'EIP712Domain'
  },
  'remove the proof': (document) => delete document.proof,
  'put the proof in a list': (document) => (document.proof = [document.proof]),
}

function placesIn(node, places = []) {
  for (const [name, value] of Object.entries(node)) {
    places.push([node, name])
    if (isObject(value) && name !== 'eip712') placesIn(value, places)
  }
  return places
}

/** What the holder publishes as the context of a DID document of hers. */
export const HIDING_CONTEXT = { note: { '@id': `${CRED}credentialStatus`, '@type': '@id' } }

const NAMES = ['vc', 'vp', 'iss', 'jti', 'holder', 'issuer', 'status', 'credentialStatus', '@id', '@graph', 'note']

/** Adds, moves, renames or removes a member anywhere. */
export const anyMemberEdit = fc
  .record({
    action: fc.constantFrom('add', 'move', 'rename', 'remove'),
    from: fc.nat(),
    to: fc.nat(),
    newName: fc.constantFrom(...NAMES),
  })
  .map(({ action, from, to, newName }) => {
    const edit = (document) => {
      const places = placesIn(document)
      const [[source, name], [target]] = [places[from % places.length], places[to % places.length]]
      const value = structuredClone(source[name])
      if (action !== 'add') delete source[name]
      if (action === 'rename') source[newName] = value
      else if (action !== 'remove') target[action === 'move' ? name : newName] = value
    }
    return [`${action} ${from} ${to} ${newName}`, edit]
  })
