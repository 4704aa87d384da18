// Answers each request with a verdict.
import { verdictOf } from './verifier.js'

export default {
  async fetch(request) {
    const call = await request.json()
    const verdict = verdictOf(call).catch((error) => error.stack)
    if (!call.leaveAfter) return new Response(await verdict)
    // Ending a request cancels its fetches and timers, as a client that hangs up does.
    await fetch(call.leaveAfter)
    return new Response('left')
  },
}
