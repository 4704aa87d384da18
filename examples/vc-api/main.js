// Starts the server. PORT sets its port, and the PEM files in TLS_KEY and TLS_CERT make it speak HTTPS.
// VALIDATION is strict or compat.
import { readFileSync } from 'node:fs'
import { startServer } from './server.js'

const { PORT = '3000', TLS_KEY, TLS_CERT, VALIDATION } = process.env
if (!TLS_KEY !== !TLS_CERT) throw new Error('Set both TLS_KEY and TLS_CERT, or neither.')
const tls = TLS_KEY && { key: readFileSync(TLS_KEY), cert: readFileSync(TLS_CERT) }

const { origin, did } = await startServer({ port: Number(PORT), tls, validation: VALIDATION })
console.log(`Issuing as ${did} at ${origin}`)
