// The network of scale.bench.js, in a process of its own: node delayed-database.js <url> <milliseconds>
import { startProxy } from '../__tests__/support/tcp-proxy.js'

const [url, delay] = process.argv.slice(2)
process.send((await startProxy(url, { delayMs: Number(delay) })).url)
process.on('disconnect', () => process.exit())
