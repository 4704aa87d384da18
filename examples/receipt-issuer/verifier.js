import { createVerifierAgent } from './agents.js'
import { checkControl } from './control.js'
import { isAmount, readPaymentRequest } from './payment-request.js'
import { Refusal, requireText } from './refusal.js'

function checkOption(option, expected) {
  for (const name of ['recipient', 'currency', 'decimals', 'network']) {
    if (option[name] !== expected[name]) throw new Refusal(name, `The payment has another ${name}.`)
  }
  if (BigInt(option.amount) !== BigInt(expected.amount)) throw new Refusal('amount', 'The payment has another amount.')
}

/** Both methods take a JWT or a credential object. They give what was verified, or throw a `Refusal`. */
export function createVerifier({ trustedIssuers, network, statusMaxAgeSeconds }) {
  if (!Array.isArray(trustedIssuers)) throw new TypeError('trustedIssuers must be a list of DIDs.')
  const agent = createVerifierAgent({ trustedIssuers, network, statusMaxAgeSeconds })

  /** The agent checks the signature, the dates, the issuer and the status. From here on only signed data is read. */
  async function verified(credential, type) {
    const { verified, error, verifiableCredential } = await agent.verifyCredential({ credential })
    if (!verified) throw new Refusal(error.errorCode, error.message)
    if (![verifiableCredential.type].flat().includes(type)) throw new Refusal('type', `It is not a ${type}.`)
    return verifiableCredential
  }

  async function verifyController(credential) {
    const { credentialSubject } = await verified(credential, 'ControllerCredential')
    const { id: subject, controller } = requireText(credentialSubject, 'id', 'controller')
    // The subject may have changed hands since.
    await checkControl(agent, { subject, controller })
    return { subject, controller }
  }

  /** `merchant` asked for the payment, and `option` is what it takes. `requestId`, if given, names the one request. */
  async function verifyReceipt(credential, { merchant, requestId, option, maxAgeSeconds }) {
    if (typeof merchant !== 'string' || !isAmount(option?.amount) || !(maxAgeSeconds > 0)) {
      throw new TypeError('Say what was to be paid: merchant, option and maxAgeSeconds.')
    }
    const { id, issuanceDate, credentialSubject } = await verified(credential, 'PaymentReceiptCredential')
    const { id: payer, ...choice } = requireText(credentialSubject, 'id', 'paymentRequestToken', 'paymentOptionId')
    const paidAt = Date.parse(issuanceDate)
    if (!(Date.now() - paidAt <= maxAgeSeconds * 1000)) {
      throw new Refusal('age', `The receipt must have been issued within the last ${maxAgeSeconds} seconds.`)
    }
    const request = await readPaymentRequest(agent, choice, { paidAt, merchant })
    if (requestId !== undefined && request.requestId !== requestId) {
      throw new Refusal('request_token', 'The receipt is for another payment request.')
    }
    if (request.option.id !== option.id) throw new Refusal('option', 'The receipt is for another payment option.')
    checkOption(request.option, option)
    return { receiptId: id, payer, requestId: request.requestId, option: request.option }
  }

  return { verifyController, verifyReceipt }
}
