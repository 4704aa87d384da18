import { wrapError } from '../../../base/errors.js'
import { asArray, isObject, type JsonObject } from '../../../base/json.js'
import type { Tolerance } from '../../../base/tolerance.js'
import { canonicalJson } from '../../../proofs/jcs-proof.js'
import { SignedText, signerOf, verifyLogProof } from './proof.js'
import { broken, rulesNamed } from './rules.js'
import type { Version } from './verify-entry.js'
import { weightOf } from './witness-list.js'

/** For each witness, the latest version that it signed. That approves all earlier ones too. */
export type Approvals = Map<string, number>

export function isWitnessed({ approvers, number }: Version, approvals: Approvals): boolean {
  return !approvers || weightOf(approvers, (id) => (approvals.get(id) ?? 0) >= number) >= approvers.threshold
}

/** The version with this id, found by its number. */
export function versionWithId(versions: Version[], versionId: string): Version | undefined {
  const version = versions[Number.parseInt(versionId, 10) - 1]
  return version?.versionId === versionId ? version : undefined
}

/** Verifies a proof of the kind that `did-witness.json` holds, and gives the witness that made it. */
export async function verifyFileProof(proof: unknown, version: Version, tolerance: Tolerance): Promise<string> {
  if (!isObject(proof)) throw broken('A proof must be an object.')
  const { did, multikey } = signerOf(proof)
  if (!multikey || proof.verificationMethod === did) throw broken('A witness must sign as did:key:<key>#<key>.')
  const signed = new SignedText(canonicalJson({ versionId: version.versionId }))
  await verifyLogProof(proof, multikey, signed, rulesNamed(version.parameters.method), tolerance)
  return did
}

function publishedItems(file: unknown, versions: Version[]): { version: Version; proofs: unknown[] }[] {
  if (!Array.isArray(file)) throw broken('did-witness.json must be a list of { versionId, proof }.')
  return file.flatMap((item: unknown) => {
    const version = isObject(item) && typeof item.versionId === 'string' && versionWithId(versions, item.versionId)
    return version ? [{ version, proofs: asArray((item as JsonObject).proof) }] : []
  })
}

/** Adds what `did-witness.json` proves about the versions after the first `settled`. */
export async function addFileApprovals(
  file: unknown,
  { versions, settled }: { versions: Version[]; settled: number },
  approvals: Approvals,
  { tolerance, pause }: { tolerance: Tolerance; pause: () => Promise<void> | undefined },
): Promise<void> {
  // Latest first, so that one signature for each witness is enough, however long the file has grown.
  const items = publishedItems(file, versions).sort((a, b) => b.version.number - a.version.number)
  for (const { version, proofs } of items.filter(({ version }) => version.number > settled)) {
    const mayIgnore = rulesNamed(version.parameters.method).badWitnessProof === 'ignore'
    for (const proof of proofs) {
      try {
        const isKnown = isObject(proof) && (approvals.get(signerOf(proof).did) ?? 0) >= version.number
        if (isKnown && mayIgnore) continue
        const witness = await verifyFileProof(proof, version, tolerance)
        if (!isKnown) approvals.set(witness, version.number)
      } catch (cause) {
        if (!mayIgnore) throw wrapError('invalid_did', `A witness proof of entry ${version.number} is refused`, cause)
      }
      await pause()
    }
  }
}
