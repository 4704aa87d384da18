// This repository keeps Sphereon's packages apart from its own. In your project, import them by name.
import { createRequire } from 'node:module'

const require = createRequire(new URL('../../__tests__/interop/', import.meta.url))

export const { OpenID4VCIClientV1_0_15: Client } = require('@sphereon/oid4vci-client')
export const { VcIssuerBuilder } = require('@sphereon/oid4vci-issuer')
export const { OID4VCIServer } = require('@sphereon/oid4vci-issuer-server')
