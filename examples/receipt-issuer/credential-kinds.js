import { checkControl } from './control.js'
import { readPaymentRequest } from './payment-request.js'
import { Refusal, requireText } from './refusal.js'

// Each kind turns a signed request into a grant, or refuses it. In a grant:
//   key      is what may get only one credential;
//   subject  is the credentialSubject;
//   revoker  is the DID that may revoke it, and may fetch it as the subject may.

export const controllerKind = (agent) => ({
  type: 'ControllerCredential',
  async grant({ signer, claims }) {
    const { controller, subject } = requireText(claims, 'controller', 'subject')
    if (signer !== controller) throw new Refusal('signer', 'The request must be signed by the controller.', 403)
    await checkControl(agent, { subject, controller })
    // Keyed by the request, so that replaying it cannot undo a revocation.
    return { key: claims, subject: { id: subject, controller }, revoker: controller }
  },
})

export const receiptKind = (agent, confirmPayment) => ({
  type: 'PaymentReceiptCredential',
  async grant({ signer, claims }) {
    const { payerDid, ...choice } = requireText(claims, 'payerDid', 'paymentRequestToken', 'paymentOptionId')
    const { txHash } = requireText(claims.metadata, 'txHash')
    if (signer !== payerDid) throw new Refusal('signer', 'The request must be signed by the payer.', 403)
    const { merchant, requestId, option } = await readPaymentRequest(agent, choice, { paidAt: Date.now() })
    const paymentId = await confirmPayment({ txHash, payerDid, requestId, option })
    if (typeof paymentId !== 'string') throw new Refusal('payment', 'The payment could not be confirmed.', 402)
    return { key: paymentId, subject: { id: payerDid, ...choice }, revoker: merchant }
  },
})
