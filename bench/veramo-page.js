// What the README's verifier imports from Veramo.
import { createAgent } from '@veramo/core'
import { DIDResolverPlugin } from '@veramo/did-resolver'

Object.assign(globalThis, { createAgent, DIDResolverPlugin })
