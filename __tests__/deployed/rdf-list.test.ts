import { describe, expect, it } from 'vitest'
import { faultOf, issuerOf, verifierWith } from '../json-ld/support.js'
import { verdictOf } from '../support/agents.js'
import { hostFiles } from '../support/http.js'
import { bitstringEntry, inSeconds, outsider, V2 } from '../support/outsider.js'

describe.each(['eddsa-rdfc-2022', 'ecdsa-rdfc-2019', 'Ed25519Signature2020'])('under %s', (proofFormat) => {
  async function party() {
    const [{ did, issue }, host] = [await issuerOf(proofFormat), await hostFiles()]
    const uri = `${host.origin}/list`
    const options = { set: [1], subject: { id: uri }, issuer: did, validUntil: inSeconds(600) }
    const list = await issue(undefined, { credential: outsider().bitstringClaims(uri, options) })
    async function verdictWith(served, index) {
      host.put('/list', JSON.stringify(served))
      const credential = {
        '@context': [V2],
        credentialSubject: { name: 'Ada' },
        credentialStatus: bitstringEntry(uri, index),
      }
      return verdictOf(verifierWith(), await issue(undefined, { credential }))
    }
    return { issue, list, verdictWith }
  }

  it("a list's subject may have the list's id", async () => {
    const { list, verdictWith } = await party()
    expect([await verdictWith(list, 0), await verdictWith(list, 1)]).toEqual(['verified', 'revoked'])
  })

  it('nothing can be hidden by moving it between the two', async () => {
    const { list, verdictWith } = await party()
    const { validUntil, credentialSubject, ...rest } = list
    const { encodedList } = outsider().bitstringClaims(list.id).credentialSubject
    for (const edited of [
      {
        ...rest,
        credentialSubject: {
          ...credentialSubject,
          'https://www.w3.org/2018/credentials#validUntil': dateTime(validUntil),
        },
      },
      { ...list, credentialSubject: { ...credentialSubject, encodedList } },
    ]) {
      expect(await verdictWith(edited, 0)).toBe('STATUS_VERIFICATION_ERROR')
    }
  })

  it('a credential cannot move a type to a subject that has its id', async () => {
    const { issue } = await party()
    const [id, type] = ['urn:example:1', 'https://example.org/Provisional']
    const credentialSubject = { id, 'https://example.org/role': 'pilot' }
    const credential = await issue(undefined, {
      credential: { '@context': [V2], id, type: ['VerifiableCredential', type], credentialSubject },
    })
    expect(await faultOf(verifierWith(), credential)).toBeUndefined()
    const moved = { ...credential, type: ['VerifiableCredential'], credentialSubject: { ...credentialSubject, type } }
    expect(await faultOf(verifierWith(), moved)).toContain('"type" in the JSON is not what the proof covers')
  })
})

const dateTime = (value) => ({ '@value': value, '@type': 'http://www.w3.org/2001/XMLSchema#dateTime' })
