import type { DIDDocumentMetadata, DIDResolutionResult } from 'did-resolver'
import { withoutUndefined } from '../../base/json.js'
import type { Limits } from '../../base/options.js'
import { resolved } from '../resolution.js'
import { asDidDocument } from '../web/document.js'
import { withImplicitServices } from '../web/implicit-services.js'
import { parseLogDid } from './identifier.js'
import { rulesNamed } from './log/rules.js'
import type { Version } from './log/verify-entry.js'
import { documentAt, type History } from './log/verify-log.js'
import type { VersionRequest } from './select-version.js'

function metadataOf(did: string, { versions }: History, version: Version): DIDDocumentMetadata {
  const last = versions.at(-1)!
  const next = versions[version.number]
  const { scid, portable, deactivated, ttl, witness, watchers } = last.parameters
  const { method, updateKeys, nextKeyHashes } = version.parameters
  return withoutUndefined({
    versionId: version.versionId,
    versionNumber: version.number,
    versionTime: version.versionTime,
    created: versions[0]!.versionTime,
    updated: last.versionTime,
    nextVersionId: next?.versionId,
    nextUpdate: next?.versionTime,
    canonicalId: last.did === did ? undefined : last.did,
    scid,
    method,
    portable,
    deactivated,
    // The specification wants these two numbers as strings.
    ttl: String(ttl),
    witness: witness
      ? { ...witness, threshold: String(witness.threshold), witnesses: witness.witnesses.map((item) => ({ ...item })) }
      : {},
    watchers: [...watchers],
    updateKeys: [...updateKeys],
    nextKeyHashes: [...nextKeyHashes],
  })
}

/** The answer to a request. It shares nothing with the history, because Veramo edits what it is given. */
export function resultOf(did: string, history: History, request: VersionRequest, limits: Limits): DIDResolutionResult {
  const version = request(history)
  const { deactivated, method } = version.parameters
  const metadata = metadataOf(did, history, version)
  const warnings = history.failure ? [...history.warnings, history.failure.message] : [...history.warnings]
  if (deactivated && rulesNamed(method).finalDeactivation) return resolved(null, metadata, warnings)
  const document = asDidDocument(documentAt(history, version.number, limits))
  return resolved(withImplicitServices(document, parseLogDid(version.did).location), metadata, warnings)
}
