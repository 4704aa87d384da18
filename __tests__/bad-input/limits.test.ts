import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { Log } from '../did/webvh/log-builder.js'
import { listen } from '../support/http.js'
import { bitstringEntry, outsider } from '../support/outsider.js'
import { underSmallHeap } from './under-small-heap.js'

const MiB = 2 ** 20
const issuer = outsider()

const verifying = (credential) => ['verifyCredential', { credential }]
const checking = (uri) => ['checkStatusReference', { reference: bitstringEntry(uri, 0), issuer: issuer.did }]
const resolving = (didUrl) => ['resolveDid', { didUrl }]

it('refuses input past each default limit under a 256 MiB heap', async () => {
  // Sixty-four gzip members in a row inflate to 4 GiB.
  const bomb = Buffer.concat(Array(64).fill(gzipSync(Buffer.alloc(64 * MiB))))
  const endless = function* () {
    for (;;) yield Buffer.alloc(MiB / 16, ' ')
  }
  const answers = {
    bomb: (response, uri) =>
      response.end(issuer.bitstringList(uri, { subject: { encodedList: `u${bomb.toString('base64url')}` } })),
    encoded: (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(bomb),
    endless: (response) => Readable.from(endless()).pipe(response),
    loop: (response) => response.writeHead(302, { location: '/loop' }).end(),
    deep: (response) => response.end(`{"a":${'['.repeat(15 * MiB)}`),
    wide: (response) => response.end(`{"a":[${'{},'.repeat(5 * MiB)}{}]}`),
    cbor: (response) => response.end(Buffer.concat([Buffer.of(0xd2), Buffer.alloc(15 * MiB, 0x81)])),
    lines: (response) => response.end('{}\n'.repeat(10 * MiB)),
    line: (response) => response.end(`[${'{},'.repeat(10 * MiB)}{}]`),
  }
  const { origin, port } = await listen((request, response) =>
    answers[request.url.split('/')[1]](response, origin + request.url),
  )
  const logAt = (name) => resolving(new Log(undefined, { address: `localhost%3A${port}:${name}` }).did)
  const cases = [
    [checking(`${origin}/bomb`), /limits.statusListInflatedBytes \(67108864\)/],
    [checking(`${origin}/encoded`), /limit of 16777216 bytes/],
    [checking(`${origin}/endless`), /limit of 16777216 bytes/],
    [checking(`${origin}/loop`), /limits.redirects \(3\)/],
    [checking(`${origin}/deep`), /limits.nesting \(64\)/],
    [checking(`${origin}/wide`), /more than 1000000 values/],
    [checking(`${origin}/cbor`), /CBOR is nested deeper/],
    [resolving(`did:web:localhost%3A${port}:endless`), /limit of 1048576 bytes/],
    [logAt('endless'), /limit of 33554432 bytes/],
    [logAt('lines'), /didLogEntries/],
    [logAt('line'), /limits\.|values/],
    [
      verifying(issuer.credential({ vc: { credentialStatus: Array(33).fill(bitstringEntry(`${origin}/loop`, 0)) } })),
      /limits.statusEntries \(32\)/,
    ],
    [
      ['verifyPresentation', { presentation: issuer.presentation(Array(257).fill('x')) }],
      /limits.presentationCredentials \(256\)/,
    ],
  ]
  for (const [call, message] of cases) {
    const { outcomes, peakBytes } = await underSmallHeap([call], { network: { timeoutMs: 100_000 } })
    expect(outcomes).toEqual([expect.stringMatching(message)])
    expect(peakBytes, outcomes[0]).toBeLessThan(384 * MiB)
  }
}, 600_000)

it('gives up on a server that trickles its body, at the default time limit', async () => {
  const { origin } = await listen((_request, response) => {
    const timer = setInterval(() => response.write(' '), 50)
    response.on('close', () => clearInterval(timer))
  })
  expect((await underSmallHeap([checking(origin)])).outcomes).toEqual([expect.stringMatching(/within 10000 ms/)])
})

it('holds no more memory after 10,000 distinct lists and DIDs than its caches may', async () => {
  // Unbounded, the lists would come to 1.2 GiB and the documents to 300 MiB.
  const { credentialSubject } = issuer.bitstringClaims('', { length: 2 ** 20 })
  const padding = 'x'.repeat(30_000)
  const { origin, port } = await listen(({ url }, response) => {
    response.setHeader('content-type', 'application/json')
    if (url.endsWith('did.json'))
      response.end(JSON.stringify({ id: `did:web:localhost%3A${port}:${url.split('/')[1]}`, padding }))
    else response.end(issuer.bitstringList(origin + url, { length: 8, credentialSubject }))
  })
  const calls = [...'abcdefghij'].flatMap((letter) => [
    checking(`${origin}/${letter}{n}`),
    resolving(`did:web:localhost%3A${port}:${letter}{n}`),
  ])
  const { outcomes, held } = await underSmallHeap(calls, { repeat: 1000, network: { timeoutMs: 100_000 } })
  expect(outcomes).toEqual(['accepted'])
  expect(held[1]).toBeLessThan((256 + 32 + 16) * MiB)
  expect(held[1] - held[0]).toBeLessThan(8 * MiB)
}, 600_000)
