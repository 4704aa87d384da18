// The Veramo CLI imports this suite from a git dependency. No test uses it, so the CLI can install from the registry.
class Unavailable {
  constructor() {
    throw new Error('EcdsaSecp256k1RecoverySignature2020 is not installed in the interop tests.')
  }
}

export class EcdsaSecp256k1RecoveryMethod2020 extends Unavailable {}
export class EcdsaSecp256k1RecoverySignature2020 extends Unavailable {}
export default { EcdsaSecp256k1RecoveryMethod2020, EcdsaSecp256k1RecoverySignature2020 }
