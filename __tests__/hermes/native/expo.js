// The native side of Expo for Android. It keeps to the syntax of Hermes 0.12.
;(function () {
  function EventEmitter() {}
  Object.assign(EventEmitter.prototype, {
    listenersOf(name) {
      if (!this.listeners) this.listeners = {}
      return this.listeners[name] || (this.listeners[name] = new Set())
    },
    addListener(name, listener) {
      this.listenersOf(name).add(listener)
      return { remove: () => this.removeListener(name, listener) }
    },
    removeListener(name, listener) {
      this.listenersOf(name).delete(listener)
    },
    removeAllListeners(name) {
      this.listenersOf(name).clear()
    },
    emit(name, value) {
      Array.from(this.listenersOf(name)).forEach((listener) => listener(value))
    },
  })

  // After NativeResponse.kt. Its `redirected` tells whether the last answer is a redirect, not whether one was followed.
  function NativeResponse() {}
  NativeResponse.prototype = Object.create(EventEmitter.prototype, {
    _rawHeaders: { get: fromAnswer((answer) => Object.entries(answer.headers)) },
    status: { get: fromAnswer((answer) => answer.status) },
    statusText: { get: () => '' },
    url: { get: fromAnswer((answer) => answer.url) },
    redirected: { get: fromAnswer((answer) => answer.isRedirect) },
  })
  function fromAnswer(read) {
    return function () {
      return read(this.answer)
    }
  }
  Object.assign(NativeResponse.prototype, {
    startStreaming() {
      const bytes = host.bytesOf(this.answer.binary)
      const half = bytes.length >> 1
      this.emit('didReceiveResponseData', bytes.slice(0, half))
      setTimeout(() => {
        this.emit('didReceiveResponseData', bytes.slice(half))
        this.emit('didComplete')
        this.emit('readyForJSFinalization')
      })
      return Promise.resolve(null)
    },
    cancelStreaming() {},
    text() {
      return host.call('textOf', this.answer.base64)
    },
  })

  function NativeRequest(response) {
    this.start = (url, { method, headers, redirect }, body) =>
      host
        .call('request', {
          method,
          url,
          headers,
          binary: body ? host.binaryOf(body) : undefined,
          follows: redirect === 'follow',
        })
        .then((answer) => void (response.answer = answer))
    this.cancel = () => undefined
  }

  /** A class whose objects live on the test's side. */
  var lastHandle = 0
  function remoteClass(name, methods) {
    return function (...args) {
      const handle = ++lastHandle
      this.toJSON = () => ({ handle })
      host.call('expoSqliteNew', name, handle, args)
      methods.forEach((method) => (this[method] = (...args) => host.call('expoSqlite', handle, method, args)))
    }
  }

  globalThis.expo = {
    EventEmitter,
    NativeModule: EventEmitter,
    SharedObject: EventEmitter,
    SharedRef: EventEmitter,
    modules: {
      ExpoFetchModule: { NativeRequest, NativeResponse },
      ExpoCrypto: {
        getRandomValues: ({ buffer, byteOffset, byteLength }) =>
          new Uint8Array(buffer, byteOffset).set(
            host.bytesOf(atob(nativeModuleProxy.RNGetRandomValues.getRandomBase64(byteLength))),
          ),
      },
      ExpoAsset: {},
      ExponentConstants: {},
      ExpoSQLite: {
        defaultDatabaseDirectory: '/',
        ensureDatabasePathExistsAsync: () => Promise.resolve(),
        NativeDatabase: remoteClass('NativeDatabase', ['initAsync', 'prepareAsync', 'execAsync', 'closeAsync']),
        NativeStatement: remoteClass('NativeStatement', [
          'runAsync',
          'getColumnNamesAsync',
          'getAllAsync',
          'finalizeAsync',
        ]),
      },
    },
  }
})()
