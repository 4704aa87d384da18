import { detailOf, DidStatusError, type ErrorCode, quote } from '../base/errors.js'
import { asArray, isObject, type JsonObject } from '../base/json.js'
import { isUrl } from '../base/text.js'
import { parseDateTime } from '../base/time.js'
import type { Tolerance } from '../base/tolerance.js'
import { CONTEXT_V1, CONTEXT_V2 } from './data-model.js'
import type { CredentialFault } from './types.js'

// The rules of the data model that hold whatever a credential is about.

type Report = (path: string, value: unknown, rule: string) => void

interface DataModel {
  context: string
  dates: [from: string, until: string]
}

const VERSION_1: DataModel = { context: CONTEXT_V1, dates: ['issuanceDate', 'expirationDate'] }
const VERSION_2: DataModel = { context: CONTEXT_V2, dates: ['validFrom', 'validUntil'] }
const TYPED_MEMBERS = ['credentialStatus', 'credentialSchema', 'refreshService', 'termsOfUse', 'evidence']

const isTypes = (value: unknown): boolean =>
  asArray(value).length > 0 && asArray(value).every((type) => typeof type === 'string' && type)
const isText = (value: unknown): boolean =>
  typeof value === 'string' || (isObject(value) && typeof value['@value'] === 'string')

export function eachOf(document: JsonObject, member: string): [path: string, item: unknown][] {
  const value = document[member]
  if (Array.isArray(value)) return value.map((item, at) => [`/${member}/${at}`, item])
  return value === undefined ? [] : [[`/${member}`, value]]
}

function checkBase(document: JsonObject, baseType: string, model: DataModel, report: Report): void {
  const [first] = asArray(document['@context'])
  if (first !== model.context) report('/@context/0', first, model.context)
  for (const [path, context] of eachOf(document, '@context').slice(1)) {
    if (!isUrl(context) && !isObject(context)) report(path, context, 'a URL or an object')
  }
  const { type, id } = document
  if (!isTypes(type) || !asArray(type).includes(baseType)) report('/type', type, `one or more names, with ${baseType}`)
  if (id !== undefined && !isUrl(id)) report('/id', id, 'one URL')
}

function checkParty(document: JsonObject, member: string, report: Report): void {
  const party = document[member]
  if (!isUrl(isObject(party) ? party.id : party)) report(`/${member}`, party, 'a URL, or an object whose id is one')
}

function checkContent(credential: JsonObject, report: Report): void {
  const subjects = eachOf(credential, 'credentialSubject')
  if (subjects.length === 0) report('/credentialSubject', credential.credentialSubject, 'one or more objects')
  for (const [path, subject] of subjects) {
    if (!isObject(subject) || Object.keys(subject).length === 0)
      report(path, subject, 'an object with at least one claim')
    else if (subject.id !== undefined && !isUrl(subject.id)) report(`${path}/id`, subject.id, 'one URL')
  }
  for (const [path, text] of ['name', 'description'].flatMap((member) => eachOf(credential, member))) {
    if (!isText(text)) report(path, text, 'a string or a language value')
  }
  for (const [path, item] of TYPED_MEMBERS.flatMap((member) => eachOf(credential, member))) {
    if (!isObject(item) || !isTypes(item.type)) report(path, item, 'an object with a type')
    else if ((item.id !== undefined || path.startsWith('/credentialSchema')) && !isUrl(item.id))
      report(`${path}/id`, item.id, 'one URL')
  }
}

export function collect(
  check: (report: Report, attempt: <T>(path: string, read: () => T) => T | undefined) => void,
): CredentialFault[] {
  const faults: CredentialFault[] = []
  const report: Report = (path, value, rule) =>
    faults.push({
      path,
      message: `${path.slice(1)} is ${value === undefined ? 'missing' : quote(value)}; it must be ${rule}.`,
    })
  check(report, (path, read) => {
    try {
      return read()
    } catch (error) {
      faults.push({ path, message: detailOf(error) })
      return undefined
    }
  })
  return faults
}

function faultsOfCredential(credential: JsonObject, model: DataModel, tolerance: Tolerance): CredentialFault[] {
  return collect((report, attempt) => {
    checkBase(credential, 'VerifiableCredential', model, report)
    checkParty(credential, 'issuer', report)
    checkContent(credential, report)
    const [start, end] = model.dates
    if (model === VERSION_1 && credential[start] === undefined) report(`/${start}`, undefined, 'a time')
    const [from, until] = model.dates.map((name) =>
      credential[name] === undefined
        ? undefined
        : attempt(`/${name}`, () => parseDateTime(credential[name], name, 'invalid_credential', tolerance)),
    )
    // VC 1.1 has no rule on the order of its dates.
    if (model === VERSION_2 && from !== undefined && until !== undefined && until < from)
      report(`/${end}`, credential[end], `no earlier than ${start}`)
  })
}

function faultsOfPresentation(presentation: JsonObject, model: DataModel): CredentialFault[] {
  return collect((report) => {
    checkBase(presentation, 'VerifiablePresentation', model, report)
    if (presentation.holder !== undefined) checkParty(presentation, 'holder', report)
    for (const [path, credential] of model === VERSION_2 ? eachOf(presentation, 'verifiableCredential') : []) {
      if (!isObject(credential)) report(path, credential, 'an object, such as an EnvelopedVerifiableCredential')
    }
  })
}

/** By VC 2.0. Status entries are left to the verifier, which has the W3C's codes for them, or to `statusFaults`. */
export function credentialFaults(credential: JsonObject, tolerance: Tolerance): CredentialFault[] {
  return faultsOfCredential(credential, VERSION_2, tolerance)
}

/** By VC 2.0. */
export function presentationFaults(presentation: JsonObject): CredentialFault[] {
  return faultsOfPresentation(presentation, VERSION_2)
}

const modelOf = (document: JsonObject): DataModel =>
  asArray(document['@context'])[0] === CONTEXT_V1 ? VERSION_1 : VERSION_2

/** Veramo's helpers also read a `vc` or `vp` claim, so outside a JWT one would be a second document. */
function nestedDocumentFaults(document: JsonObject): CredentialFault[] {
  return collect((report) => {
    for (const claim of ['vc', 'vp']) if (claim in document) report(`/${claim}`, document[claim], 'left to JWTs')
  })
}

/** For a credential with an embedded proof, by the version that its first context names. */
export function embeddedCredentialFaults(credential: JsonObject, tolerance: Tolerance): CredentialFault[] {
  return [...faultsOfCredential(credential, modelOf(credential), tolerance), ...nestedDocumentFaults(credential)]
}

export function embeddedPresentationFaults(presentation: JsonObject): CredentialFault[] {
  return [...faultsOfPresentation(presentation, modelOf(presentation)), ...nestedDocumentFaults(presentation)]
}

export function refuseFaults(faults: CredentialFault[], code: ErrorCode): void {
  if (faults.length === 0) return
  const more = faults.length > 20 ? ` There are ${faults.length - 20} more faults.` : ''
  throw new DidStatusError(
    code,
    faults
      .slice(0, 20)
      .map(({ message }) => message)
      .join(' ') + more,
  )
}
