// The native side of React Native for Android, in its bridgeless mode. It keeps to the syntax of Hermes 0.12.
;(function () {
  const timers = new Set()
  var lastTimer = 0
  function startTimer(repeats) {
    return function (callback, milliseconds, ...args) {
      const id = ++lastTimer
      const wait = () =>
        host
          .call('sleep', milliseconds || 0)
          .then(fire)
          .catch(host.fail)
      function fire() {
        if (!timers.has(id)) return
        if (repeats) wait()
        else timers.delete(id)
        callback(...args)
      }
      timers.add(id)
      wait()
      return id
    }
  }
  const clearTimer = (id) => void timers.delete(id)

  const blobs = new Map()
  const emit = (name, args) => globalThis.__rctDeviceEventEmitter.emit(name, args)
  const withConstants = (constants, methods) => Object.assign({ getConstants: () => constants }, methods)
  const ignore = () => undefined
  const screen = { width: 1080, height: 2400, scale: 2.6, fontScale: 1 }

  const modules = {
    // After NetworkingModule.kt, which always follows redirects and reports only the last URL.
    Networking: {
      sendRequest(method, url, id, headers, data) {
        host.call('request', { method, url, headers, base64: data.base64, text: data.string, follows: true }).then(
          (response) => {
            blobs.set(String(id), response.base64)
            emit('didReceiveNetworkResponse', [id, response.status, response.headers, response.url])
            emit('didReceiveNetworkData', [id, { blobId: String(id), offset: 0, size: response.binary.length }])
            emit('didCompleteNetworkResponse', [id, null])
          },
          (error) => emit('didCompleteNetworkResponse', [id, error.message]),
        )
      },
      abortRequest: ignore,
    },
    BlobModule: withConstants(
      { BLOB_URI_SCHEME: 'content', BLOB_URI_HOST: null },
      { addNetworkingHandler: ignore, createFromParts: ignore, release: ignore },
    ),
    FileReaderModule: {
      readAsDataURL: ({ blobId }) => Promise.resolve('data:application/octet-stream;base64,' + blobs.get(blobId)),
      readAsText: ({ blobId }) => host.call('textOf', blobs.get(blobId)),
    },
    NativeMicrotasksCxx: { queueMicrotask: (task) => HermesInternal.enqueueJob(task) },
    // With no value, each flag has its default.
    NativeReactNativeFeatureFlagsCxx: new Proxy({}, { get: () => ignore }),
    WebSocketModule: {},
    PlatformConstants: withConstants({ Version: 35, reactNativeVersion: { major: 0, minor: 86, patch: 3 } }),
    SourceCode: withConstants({ scriptURL: 'assets://index.android.bundle' }),
    DeviceInfo: withConstants({ Dimensions: { window: screen, screen } }),
    ExceptionsManager: {
      reportException: ({ message, isFatal }) => (isFatal ? host.fail(message) : host.log(message)),
    },

    // These are the native modules of packages that the guide installs.
    RNGetRandomValues: {
      getRandomBase64(length) {
        // Whole groups of three bytes, from the test's generator, with the last one cut short.
        const groups = Math.ceil(length / 3)
        if (host.randomBase64.length < groups * 4) throw new Error('The test gave too few random bytes.')
        const text = host.randomBase64.slice(0, Math.ceil((length * 4) / 3))
        host.randomBase64 = host.randomBase64.slice(groups * 4)
        return text.padEnd(groups * 4, '=')
      },
    },
    RNCAsyncStorage: {
      multiGet: (keys, done) => host.call('getItems', keys).then((pairs) => done(null, pairs)),
      multiSet: (pairs, done) => host.call('setItems', pairs).then(() => done(null)),
    },
    SQLite: {},
  }
  ;['open', 'close', 'backgroundExecuteSqlBatch'].forEach((method) => {
    modules.SQLite[method] = (options, succeed, fail) => host.call('sqliteStorage', method, options).then(succeed, fail)
  })

  Object.assign(globalThis, {
    RN$Bridgeless: true,
    RN$registerCallableModule: ignore,
    __turboModuleProxy: (name) => modules[name] || null,
    nativeModuleProxy: modules,
    nativeFabricUIManager: {},
    nativeLoggingHook: host.log,
    nativePerformanceNow: Date.now,
    setTimeout: startTimer(false),
    setInterval: startTimer(true),
    clearTimeout: clearTimer,
    clearInterval: clearTimer,
  })
})()
