// Runs every *.bench.js in this folder, or those whose names contain an argument: npm run bench -- verify
import { readdirSync } from 'node:fs'
import { cpus } from 'node:os'
import { printHeading } from './harness.js'

const wanted = process.argv.slice(2)
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`)
printHeading()
for (const file of readdirSync(import.meta.dirname).filter((name) => name.endsWith('.bench.js'))) {
  if (wanted.length === 0 || wanted.some((part) => file.includes(part))) await import(`./${file}`)
}
