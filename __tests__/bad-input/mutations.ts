import fc from 'fast-check'

/** Quick and repeatable by default. `npm run fuzz` sets both for a long run. */
export const FUZZING = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) }

const TELLING_BYTES = [0, 1, 0x3f, 0x7f, 0x80, 0x9f, 0xbf, 0xc0, 0xff, ...Buffer.from('."\\{}[],:~%#?/\n=')]
const edit = fc.record({
  at: fc.nat(),
  remove: fc.oneof({ weight: 5, arbitrary: fc.nat(3) }, fc.nat(2000)),
  insert: fc.array(fc.oneof(fc.nat(255), fc.constantFrom(...TELLING_BYTES), fc.integer({ min: 0x41, max: 0x7a })), {
    maxLength: 4,
  }),
})

/** The sample with a few bytes replaced, removed or added. */
export const damaged = (sample: string | Uint8Array) =>
  fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce((bytes, { at, remove, insert }) => {
      const start = at % (bytes.length + 1)
      return Buffer.concat([bytes.subarray(0, start), Buffer.from(insert), bytes.subarray(start + remove)])
    }, Buffer.from(sample)),
  )

const pathsIn = (node) =>
  typeof node === 'object' && node
    ? Object.keys(node).flatMap((key) => [[key], ...pathsIn(node[key]).map((rest) => [key, ...rest])])
    : []

const oddValue = fc.oneof(
  fc.constantFrom(
    undefined,
    null,
    true,
    '',
    0,
    -1,
    0.5,
    2 ** 53,
    1e308,
    [],
    [null],
    [[]],
    {},
    { id: {} },
    { toString: 1 },
    '__proto__',
    'constructor',
    'did:',
    '#',
  ),
  fc.jsonValue({ maxDepth: 2 }),
)

/** The sample with members, at any depth, replaced by values of any kind. It is for signing again. */
export const misshapen = (sample: object) =>
  fc.array(fc.tuple(fc.constantFrom(...pathsIn(sample)), oddValue), { minLength: 1, maxLength: 2 }).map((changes) => {
    const copy = structuredClone(sample)
    for (const [path, value] of changes) {
      const parent = path.slice(0, -1).reduce((node, key) => node?.[key], copy)
      if (typeof parent === 'object' && parent) parent[path.at(-1)] = structuredClone(value)
    }
    return copy
  })
