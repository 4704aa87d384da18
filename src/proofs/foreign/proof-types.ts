import type { EmbeddedEnvelope } from '../envelopes/embedded.js'

export const EIP712_PROOF = 'EthereumEip712Signature2021'

/** The kinds of embedded proof that Veramo ships, each of which has an adapter in `prove.ts`. */
const PROOF_TYPES = {
  eip712: [EIP712_PROOF],
  linkedData: [
    'Ed25519Signature2018',
    'Ed25519Signature2020',
    'JsonWebSignature2020',
    'EcdsaSecp256k1RecoverySignature2020',
  ],
}

export type ProofKind = keyof typeof PROOF_TYPES

export function knownKindOf({ proofs }: EmbeddedEnvelope): ProofKind | undefined {
  const kinds = Object.keys(PROOF_TYPES) as ProofKind[]
  return kinds.find((kind) => proofs.some(({ type }) => PROOF_TYPES[kind].includes(type as string)))
}
