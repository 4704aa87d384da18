import { TextDecoder } from '@exodus/bytes/encoding-lite.js'

// Bare React Native has none. It has to be global, because cborg and Veramo's dependencies look for it there.
globalThis.TextDecoder ??= TextDecoder
