import { Refusal } from './refusal.js'

const isCount = (value) => Number.isSafeInteger(value) && value >= 0

/** An amount counts the currency's smallest units. One that is too large for a number comes as digits. */
export const isAmount = (amount) =>
  typeof amount === 'string' ? /^(?!0+$)\d{1,78}$/.test(amount) : isCount(amount) && amount > 0

function optionOf({ paymentOptions }, id) {
  const matching = Array.isArray(paymentOptions) ? paymentOptions.filter((option) => option?.id === id) : []
  if (matching.length !== 1) throw new Refusal('option', 'The payment request must have one option with this id.')
  const [option] = matching
  const { amount, decimals, currency, recipient } = option
  if (isAmount(amount) && isCount(decimals) && typeof currency === 'string' && typeof recipient === 'string') {
    return option
  }
  throw new Refusal('option', 'The payment option needs a whole amount, decimals, a currency and a recipient.')
}

/**
 * Verifies a payment request token, and gives who asked for the payment and the option that was chosen. The request
 * must have been open at `paidAt`. `merchant`, if given, is the DID that must have signed it.
 */
export async function readPaymentRequest(agent, { paymentRequestToken, paymentOptionId }, { paidAt, merchant }) {
  const { verified, error, issuer, payload } = await agent.didVerifyJwt({
    jwt: paymentRequestToken,
    issuer: merchant,
    relationship: 'assertionMethod',
    // A receipt outlives its request, so the token's times get the receipt's age, and five minutes for clocks.
    clockToleranceSeconds: Math.max(0, Date.now() - paidAt) / 1000 + 300,
  })
  if (!verified) throw new Refusal('request_token', `The payment request token is refused: ${error.message}`)
  if (typeof payload.id !== 'string') throw new Refusal('request_token', 'The token is not a payment request.')
  const { exp = Infinity, expiresAt } = payload
  const closesAt = Math.min(exp * 1000, expiresAt === undefined ? Infinity : Date.parse(expiresAt))
  // Written so that a date which cannot be read fails too.
  if (!(paidAt < closesAt)) throw new Refusal('request_token', 'The payment request had expired.')
  return { merchant: issuer, requestId: payload.id, option: optionOf(payload, paymentOptionId) }
}
