import { DataStore, DataStoreORM } from '@veramo/data-store'
import { describe, expect, it } from 'vitest'
import { JoseCredentialProvider } from '../../src/index.js'
import { JsonLdCredentialProvider } from '../../src/json-ld/index.js'
import { bbsIssuer, deriveElsewhere } from '../json-ld/bbs-issuer.js'
import { createVerifier, verdictOf } from '../support/agents.js'
import { openDatabase } from '../support/database.js'
import { outsider } from '../support/outsider.js'
import { sdJwt } from './support.js'

const issuer = outsider('ES256')

describe.each(['sqlite', 'postgres'])("Veramo's data store on %s", (engine) => {
  async function wallet() {
    const [dataSource, validation] = [await openDatabase(engine), 'compat']
    const agent = createVerifier({
      providers: [new JoseCredentialProvider({ validation }), new JsonLdCredentialProvider()],
      plugins: [new DataStore(dataSource), new DataStoreORM(dataSource)],
    })
    async function keep(credential) {
      const { error, verifiableCredential } = await agent.verifyCredential({ credential })
      expect(error).toBeUndefined()
      await agent.dataStoreSaveVerifiableCredential({ verifiableCredential })
    }
    /** The verdicts of the stored credentials that fit. */
    async function verdictsWhere(where) {
      const rows = await agent.dataStoreORMGetVerifiableCredentials({ where: [where] })
      return Promise.all(rows.map(({ verifiableCredential }) => verdictOf(agent, verifiableCredential)))
    }
    return { keep, verdictsWhere }
  }

  it('keeps an SD-JWT VC with no iss under its issuer, and takes no ordinary claim for its expiry', async () => {
    const { keep, verdictsWhere } = await wallet()
    await keep(sdJwt(issuer, { iss: undefined, expirationDate: '2019-12-31T00:00:00Z' }).slice(0, -1))
    expect(await verdictsWhere({ column: 'issuer', value: [issuer.did] })).toEqual(['verified'])
    expect(await verdictsWhere({ column: 'expirationDate', op: 'IsNull' })).toEqual(['verified'])
  })

  it('keeps a bbs-2023 credential and one that was derived from it', async () => {
    const [{ keep, verdictsWhere }, signer] = [await wallet(), await bbsIssuer()]
    const issued = await signer.issue({}, ['/issuer'])
    await keep(issued)
    await keep(await deriveElsewhere(issued, '/credentialSubject/role'))
    expect(await verdictsWhere({ column: 'issuer', value: [signer.did] })).toEqual(['verified', 'verified'])
  })
})
