// Runs in the app's folder. It serves the app over HTTPS, and gives the tests a door to its agent on a second port.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:https'
import { AgentRouter, RequestWithAgentRouter } from '@veramo/remote-server'
import express from 'express'
import { agent } from './agent.js'
import { app } from './server.js'
import { origin } from './settings.js'

const tls = { cert: readFileSync('cert.pem'), key: readFileSync('key.pem') }
await once(createServer(tls, app).listen(new URL(origin).port, '127.0.0.1'), 'listening')

const methods = agent.availableMethods()
const door = express().use(RequestWithAgentRouter({ agent }), AgentRouter({ exposedMethods: methods }))
const server = door.listen(0, '127.0.0.1', () => {
  console.log(JSON.stringify({ url: `http://127.0.0.1:${server.address().port}`, enabledMethods: methods }))
})
