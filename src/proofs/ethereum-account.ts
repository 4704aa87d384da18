import { secp256k1 } from '@noble/curves/secp256k1.js'
import { keccak_256 } from '@noble/hashes/sha3.js'
import { bytesToHex } from '@noble/hashes/utils.js'
import type { VerificationMethod } from 'did-resolver'
import { platform } from '#platform'
import { accountOf } from '../keys/account.js'
import type { PublicKey } from '../keys/public-key.js'
import type { Signed } from './jws.js'

function addressOf(point: { toBytes(compressed: boolean): Uint8Array }): string {
  return bytesToHex(keccak_256(point.toBytes(false).subarray(1)).subarray(12))
}

export function isAccountOf(method: VerificationMethod, key: PublicKey): boolean {
  const account = accountOf(method)
  return !!account && key.type === 'secp256k1' && account === addressOf(secp256k1.Point.fromBytes(key.bytes))
}

/** The accounts whose keys could have made the signature. */
function recoveredAccounts({ algorithm, data, signature, recovery }: Signed): string[] {
  if (algorithm !== 'ES256K') return []
  const digest = platform.hash('sha256', data)
  return (recovery === undefined ? [0, 1] : [recovery]).flatMap((bit) => {
    try {
      return addressOf(secp256k1.Signature.fromBytes(signature).addRecoveryBit(bit).recoverPublicKey(digest))
    } catch {
      return []
    }
  })
}

export function isSignedByAccount(method: VerificationMethod, signed: Signed): boolean {
  const account = accountOf(method)
  return !!account && recoveredAccounts(signed).includes(account)
}

export function isRecoveredFrom(signed: Signed, key: PublicKey): boolean {
  return key.type === 'secp256k1' && recoveredAccounts(signed).includes(addressOf(secp256k1.Point.fromBytes(key.bytes)))
}
