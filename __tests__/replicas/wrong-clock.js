// Loaded with --import. Each SIGUSR2 sets this process's clock a year ahead, or right again.
const { now } = Date
let offset = 0
Date.now = () => now() + offset
process.on('SIGUSR2', () => {
  offset = offset ? 0 : 365 * 86_400_000
  console.log(`clock ${offset ? 'ahead' : 'right'}`)
})
