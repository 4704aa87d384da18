const ROUNDS = 11
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/**
 * Times contenders in alternating rounds, so that a noisy machine slows all of them alike, and gives the median
 * milliseconds for one operation of each. A contender is `{ run, operations?, prepare? }`: `run` does that many
 * operations and is timed, and it is handed the result of `prepare`, which is not. The first round warms up.
 */
export async function race(contenders, rounds = ROUNDS) {
  const times = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]))
  for (let round = 0; round <= rounds; round++) {
    for (const [name, { run, operations = 1, prepare }] of Object.entries(contenders)) {
      const prepared = await prepare?.()
      // Not a full collection, which also throws compiled code away, so that every round would be a cold start.
      globalThis.gc?.({ type: 'minor' })
      const start = performance.now()
      await run(prepared)
      if (round > 0) times[name].push((performance.now() - start) / operations)
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, values]) => [name, median(values)]))
}

const short = (number) => Number(number.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 })

function row({ work, beside, ours, theirs, unit = 'ms' }, ratio, target, met) {
  const verdict = target ? `${target}: ${met ? 'met' : 'missed'}` : ''
  console.log(`| ${work} | ${short(ours)} ${unit} | ${beside} | ${short(theirs)} ${unit} | ${ratio} | ${verdict} |`)
}

export function printHeading() {
  console.log('| Work | Ours | Beside | Theirs | Ratio | Target |\n|---|---|---|---|---|---|')
}

/** A row whose target is to be at least `atLeast` times as fast as the peer. */
export function reportSpeed(measured, atLeast) {
  const ratio = measured.theirs / measured.ours
  row(measured, `${short(ratio)}× the rate`, atLeast && `at least ${atLeast}×`, ratio >= atLeast)
}

/** A row whose target is to cost at most `atMost` times as much as the floor. */
export function reportCost(measured, atMost) {
  const ratio = measured.ours / measured.theirs
  row(measured, `${short(ratio)}× the cost`, atMost && `within ${atMost}×`, ratio <= atMost)
}
