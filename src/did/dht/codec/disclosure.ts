import { concatBytes, randomBytes } from '@noble/hashes/utils.js'
import type { DIDDocument } from 'did-resolver'
import { platform } from '#platform'
import { DidStatusError, quote, wrapError } from '../../../base/errors.js'
import { checkNesting, isObject, parseJson } from '../../../base/json.js'
import type { Limits } from '../../../base/options.js'
import { decodeText, utf8 } from '../../../base/text.js'
import { canonicalJson } from '../../../proofs/jcs-proof.js'
import { checkIdentityKey } from './content.js'

/**
 * The full document of a disclosable did:dht, and the salt that opens the commitment to it.
 *
 * @example await agent.resolveDid({ didUrl: did, options: { disclosure } })
 */
export interface DhtDisclosure {
  document: DIDDocument
  /** 32 bytes as unpadded base64url. */
  salt: string
}

// Of one length, so that no byte can move between the salt and the document.
const SALT_BYTES = 32
// What `{"document":…,"salt":"…"}` adds, so that a document which is accepted can also be fetched.
const WRAPPER_BYTES = 66

export function newSalt(): string {
  return platform.toBase64url(randomBytes(SALT_BYTES))
}

function checkSize(bytes: number, { didDocumentBytes }: Limits): void {
  if (bytes <= didDocumentBytes) return
  const detail = `The disclosure takes ${bytes} bytes, more than limits.didDocumentBytes (${didDocumentBytes}).`
  throw new DidStatusError('limit_exceeded', detail)
}

/** SHA-256 of the salt followed by the JCS form of the document. */
export function commitmentHash({ document, salt }: DhtDisclosure, limits: Limits): string {
  const saltBytes = platform.fromBase64url(salt)
  if (saltBytes?.length !== SALT_BYTES) {
    throw new DidStatusError('invalid_did_document', `The salt must be ${SALT_BYTES} bytes as unpadded base64url.`)
  }
  checkNesting(document, 'The disclosed document', limits.nesting - 1)
  const canonical = utf8(canonicalJson(document))
  checkSize(canonical.length + WRAPPER_BYTES, limits)
  return platform.toBase64url(platform.hash('sha256', concatBytes(saltBytes, canonical)))
}

/** Reads a disclosure from an object, its JSON text or the bytes of a file. The result shares nothing with `given`. */
export function readDisclosure(given: unknown, limits: Limits): DhtDisclosure {
  try {
    let json = given
    if (typeof given !== 'string' && !(given instanceof Uint8Array)) {
      checkNesting(given, 'it', limits.nesting)
      json = JSON.stringify(given)
    }
    checkSize((json as string | Uint8Array).length, limits)
    const value = parseJson(json instanceof Uint8Array ? decodeText(json) : String(json).trim(), 'it', limits.nesting)
    if (isObject(value) && isObject(value.document) && typeof value.salt === 'string') {
      return { document: value.document as DIDDocument, salt: value.salt }
    }
    throw new DidStatusError('invalid_did_document', 'it must be { document, salt }, as didDhtDisclose gives it.')
  } catch (cause) {
    throw wrapError('invalid_did_document', 'The disclosure cannot be read', cause)
  }
}

/** Refuses a disclosure unless it is the one that `did` is committed to by `hash`. */
export function checkDisclosure(
  did: string,
  hash: string | undefined,
  disclosure: DhtDisclosure,
  limits: Limits,
): void {
  const refused = (fault: string): DidStatusError =>
    new DidStatusError('invalid_did_document', `The disclosure ${fault}`)
  if (disclosure.document.id !== did) throw refused(`is for ${quote(disclosure.document.id)}, not ${quote(did)}.`)
  if (hash === undefined) throw refused('is outdated: the DID publishes no commitment now. Resolve it without one.')
  if (commitmentHash(disclosure, limits) !== hash) {
    throw refused("does not match the DID's commitment: it is outdated or altered. Ask its controller for a new one.")
  }
  checkIdentityKey(disclosure.document, 'invalid_did_document')
}
