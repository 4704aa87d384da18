import { CONTEXT_V1, CONTEXT_V2 } from '../data-model.js'

type Digests = Record<string, string | undefined>

/**
 * The digests, in base64url, of the W3C's files for the contexts that never change. The specifications have these
 * treated as already retrieved, and the bundled copies are parsed, so they could not be hashed.
 */
export const PUBLISHED_DIGESTS: Record<string, Digests | undefined> = {
  [CONTEXT_V2]: {
    sha256: 'WZVc7WaX1h4D8rJVb-vlMIqxaEKEb1tYbX8fet7JJzQ',
    sha384: 'l_HrjlBCNWyAX91hr6LFV2Y3heB5Tcr6IeE4_Tje8YyzYBM8IhqjHWiWpr8-ZbYU',
  },
  [CONTEXT_V1]: {
    sha256: 'q03dmlMXWIB6eaW0UFENYa6NFH6rlmzJogDAcJWwzcw',
    sha384: 'gsOz6rhjdUu_0rnxfY1tufYRafMBy_CwXh_EvrX1xR3U0uiIwnT0nD-7JAj2H67R',
  },
  'https://www.w3.org/ns/credentials/examples/v2': {
    sha256: 'Vzk_vGnW77m5tdyctrmICwlENgq_4ur0WcnljPInnXw',
    sha384: 'zNNbQTWCSUSi0bbz7dbua-RcENv7C6FvlmYJ1Y-I727HsPOHdzwELMYO9Mz68M26',
  },
  'https://www.w3.org/ns/credentials/undefined-terms/v2': {
    sha256: 'gtq1FLpE6xj10bD2OMXhQMalVvv7UIlgG9wPpeuLJYE',
    sha384: 'sqZszdunC6Z62Zwv9S5gVY3wBjzqUcTKiG4l2epzz6u4eLr5LcKtK9omwxORhQ1o',
  },
  'https://w3id.org/security/data-integrity/v2': {
    sha256: 'Z_IebjOmwU5cz9L8eGX3R0-3GgSvfpQTbLOZ36yK6PQ',
    sha384: 'DuLXYmcX-LB81Em1JdXitx_icgn8meUwieAWndKUTXk_7qRSb8YLucyhzZZRI5H2',
  },
  'https://w3id.org/security/multikey/v1': {
    sha256: 'uiwYLeLZL35HGEvMqPzwvq7m05hsUnv2ZMGVu8fFhZc',
    sha384: 'D6UWQdEvuMcBsuapSSVW8l0yu0r4SpbxGAjwpiO5ckNN0YqPHxhlvGjY7gRsTlo-',
  },
  'https://w3id.org/security/jwk/v1': {
    sha256: 'DxS2L2Bxqv4A3yZXcOoMdQjhGCR9ebfYYaQG0qoAvs4',
    sha384: 'di3FXOefNh47vrfTyw3bPkS44ohSYfgoMYOVnRqqM5BK9qgAUFntlkFQDqt9jdrl',
  },
}

/** The base context as it was from July 2024 to February 2025. It placed three terms of status messages otherwise. */
export const DRAFT_DIGESTS: Record<string, Digests | undefined> = {
  [CONTEXT_V2]: {
    sha256: 'JKGMkOmFbVJhEfKTduMC2XCyvRAYLjOVmZWwIH1wQ7k',
    sha384: 'NSOcNpmdIVUxIJGvGUoe22FjTWrXiaXlsZ8q6912LdnR3KraQO2n75Ica4wK4Qeg',
  },
}
