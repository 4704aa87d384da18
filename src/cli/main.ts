#!/usr/bin/env node
import { run } from './run.js'

// A reader such as `head` may leave early, and that must not turn a verdict into a crash.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined)

const exitCode = await run(process.argv.slice(2))
// Idle connections would keep the process for seconds more. Output to a pipe has to be flushed first.
process.stdout.write('', () => process.stderr.write('', () => process.exit(exitCode)))
