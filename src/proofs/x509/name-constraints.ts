import type { Certificate, GeneralName, GeneralSubtree, NameConstraints, RelativeDistinguishedNames } from 'pkijs'
import { quote } from '../../base/errors.js'
import { alternativeNamesOf, describe, extensionOf, NAME_FORMS, refusal } from './certificate.js'
import { hostOf } from './identity.js'

// RFC 5280, section 4.2.1.10. pkijs is content if one of a certificate's names is permitted by one of the authorities
// above it, and leaves out the anchor's constraints. Here each name has to satisfy each authority.

type Name = Pick<GeneralName, 'type' | 'value'>

const EMAIL_ATTRIBUTE = '1.2.840.113549.1.9.1'

const normal = (host: string): string => host.toLowerCase().replace(/\.$/, '')

/** As for URIs and mailboxes: with a leading dot any host below, and without one that host alone. */
const isHostIn = (host: string, base: string): boolean =>
  base.startsWith('.') ? normal(host).endsWith(normal(base)) : normal(host) === normal(base)

/** `undefined` if it cannot be told, which fails a permitted and an excluded subtree alike. */
function isWithin({ type, value }: Name, { base: { value: base } }: GeneralSubtree): boolean | undefined {
  switch (type) {
    case NAME_FORMS.host:
      return base === '' || isHostIn(value, base) || isHostIn(value, `.${base}`)
    case NAME_FORMS.uri: {
      const host = hostOf(value)
      return host === undefined || /^[\d.]+$|^\[/.test(host) ? undefined : isHostIn(host, base)
    }
    case NAME_FORMS.email:
      return base.includes('@') ? normal(value) === normal(base) : isHostIn(value.split('@').at(-1), base)
    case NAME_FORMS.directory: {
      const { typesAndValues: parts } = value as RelativeDistinguishedNames
      return (base as RelativeDistinguishedNames).typesAndValues.every((part, at) => parts[at]?.isEqual(part))
    }
    case NAME_FORMS.address: {
      const [address, range]: [Uint8Array, Uint8Array] = [value.valueBlock.valueHexView, base.valueBlock.valueHexView]
      const { length } = address
      return range.length === 2 * length && address.every((byte, at) => !((byte ^ range[at]!) & range[length + at]!))
    }
  }
}

function namesIn(certificate: Certificate): Name[] {
  const { subject } = certificate
  const mailboxes = subject.typesAndValues.filter(({ type }) => type === EMAIL_ATTRIBUTE)
  return [
    ...(subject.typesAndValues.length > 0 ? [{ type: NAME_FORMS.directory, value: subject }] : []),
    ...mailboxes.map(({ value }) => ({ type: NAME_FORMS.email, value: String(value.valueBlock.value) })),
    ...alternativeNamesOf(certificate),
  ]
}

/** A URI and a host speak for an issuer alike, so an authority that is limited in one form alone is limited in both. */
function inTheOtherForm(names: Name[], { permittedSubtrees = [] }: NameConstraints): Name[] {
  return names.flatMap(({ type, value }): Name[] => {
    if (permittedSubtrees.some(({ base }) => base.type === type)) return []
    if (type === NAME_FORMS.host) return [{ type: NAME_FORMS.uri, value: `https://${value}` }]
    const host = type === NAME_FORMS.uri ? hostOf(value) : undefined
    return host === undefined ? [] : [{ type: NAME_FORMS.host, value: host }]
  })
}

export function checkNameConstraints(certificate: Certificate, authority: Certificate): void {
  const constraints = extensionOf<NameConstraints>(authority, 'nameConstraints')
  if (!constraints) return
  const names = namesIn(certificate)
  for (const name of [...names, ...inTheOtherForm(names, constraints)]) {
    const [permitted = [], excluded = []] = [constraints.permittedSubtrees, constraints.excludedSubtrees].map(
      (subtrees) => subtrees?.filter(({ base }) => base.type === name.type).map((subtree) => isWithin(name, subtree)),
    )
    if ((permitted.length === 0 || permitted.includes(true)) && excluded.every((within) => within === false)) continue
    const which = typeof name.value === 'string' ? `the name ${quote(name.value)}` : 'a name'
    throw refusal(certificate, `has ${which}, which the name constraints of the ${describe(authority)} do not permit.`)
  }
}
