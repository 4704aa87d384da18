// Runs on Hermes before the bundle, and is not transformed: it keeps to the syntax of Hermes 0.12.
// It has what current Hermes has built in and this one lacks, and the pipe to the test.
;(function () {
  function define(owner, name, value) {
    Object.defineProperty(owner, name, { value, writable: true, configurable: true })
  }
  function at(index) {
    return this[index < 0 ? this.length + index : index]
  }
  function findLastIndex(test) {
    var index = this.length - 1
    while (index >= 0 && !test(this[index], index, this)) index--
    return index
  }
  function findLast(test) {
    return this[findLastIndex.call(this, test)]
  }
  ;[Array.prototype, Object.getPrototypeOf(Uint8Array.prototype)].forEach((list) =>
    [at, findLast, findLastIndex].forEach((method) => define(list, method.name, method)),
  )
  define(String.prototype, 'at', at)
  define(Object, 'hasOwn', (owner, name) => Object.prototype.hasOwnProperty.call(owner, name))
  define(Promise, 'allSettled', (all) =>
    Promise.all(
      Array.from(all, (each) =>
        Promise.resolve(each).then(
          (value) => ({ status: 'fulfilled', value }),
          (reason) => ({ status: 'rejected', reason }),
        ),
      ),
    ),
  )
  const LONE_SURROGATE = /[\ud800-\udfff]/gu
  const bytesOf = (binary) => {
    const bytes = new Uint8Array(binary.length)
    for (var index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index)
    return bytes
  }
  define(globalThis, 'TextEncoder', function TextEncoder() {})
  TextEncoder.prototype.encode = (text = '') =>
    bytesOf(unescape(encodeURIComponent(String(text).replace(LONE_SURROGATE, '\ufffd'))))
  const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'
  /** Regroups numbers of `from` bits into numbers of `to` bits, and drops the bits that are left over. */
  function regrouped(numbers, from, to) {
    const groups = []
    var [bits, count] = [0, 0]
    numbers.forEach((number) => {
      bits = (bits << from) | number
      for (count += from; count >= to; count -= to) groups.push((bits >> (count - to)) & ((1 << to) - 1))
    })
    return groups
  }
  const binaryOf = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join('')
  define(globalThis, 'atob', (text) => {
    const digits = Array.from(text.replace(/=+$/, ''), (digit) => BASE64.indexOf(digit))
    if (digits.includes(-1)) throw new Error('Not a valid base64 encoded string')
    return binaryOf(regrouped(digits, 6, 8))
  })

  const waiting = new Map()
  var lastId = 0
  const send = (message) => print('\u0001' + JSON.stringify(message))
  globalThis.host = {
    /** Bytes cross the pipe as one character each. */
    bytesOf,
    binaryOf,
    log: (text) => send({ log: text }),
    fail: (error) => send({ uncaught: String((error && error.stack) || error) }),
    /** Calls the test's side of a native module. */
    call: (name, ...args) =>
      new Promise((resolve, reject) => {
        waiting.set(++lastId, { resolve, reject })
        send({ id: lastId, name, args })
      }),
    /** The REPL runs the microtasks after each line, so each message is one turn of the event loop. */
    receive({ id, name, args, result, error }) {
      if (name) {
        new Promise((resolve) => resolve(globalThis.calls[name](...args))).then(
          (result) => send({ id, result }),
          (error) => send({ id, error: String((error && error.stack) || error) }),
        )
        return
      }
      const { resolve, reject } = waiting.get(id)
      waiting.delete(id)
      if (error === undefined) resolve(result)
      else reject(new Error(error))
    },
  }
})()
