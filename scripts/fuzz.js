// A long run of the fuzz tests: npm run fuzz -- [runs for each property] [seed]
import { spawnSync } from 'node:child_process'

const [runs = '20000', seed = String(Date.now() % 2 ** 31)] = process.argv.slice(2)
console.log(`${runs} runs for each property, seed ${seed}`)
const env = { ...process.env, FUZZ_RUNS: runs, FUZZ_SEED: seed }
process.exit(spawnSync('npx vitest run bad-input/fuzz', { env, shell: true, stdio: 'inherit' }).status ?? 1)
