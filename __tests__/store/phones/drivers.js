import { createRequire } from 'node:module'
import { expoModule, legacyExpoModule } from './native-expo.js'
import { reactNativeModule } from './native-react-native.js'

const require = createRequire(import.meta.url)
const bundles = new Map()

/** Runs a package's own JavaScript anew, as one more app would, with `platform` for what it imports from the phone. */
function load(entry, platform) {
  if (!bundles.has(entry)) {
    const { buildSync } = require('../../interop/node_modules/esbuild')
    const { outputFiles } = buildSync({
      entryPoints: [`${import.meta.dirname}/node_modules/${entry}`],
      bundle: true,
      format: 'cjs',
      platform: 'node',
      write: false,
      define: { __DEV__: 'false' },
      external: ['expo', 'expo-modules-core', 'react-native', './SQLiteDevToolsClient'],
    })
    bundles.set(entry, new Function('module', 'require', outputFiles[0].text))
  }
  const module = { exports: {} }
  bundles.get(entry)(module, (name) => (name === 'events' ? require(name) : platform))
  return module.exports
}

const expo = (entry, native) => ({
  type: 'expo',
  driver: load(entry, { requireNativeModule: () => native, Platform: { OS: 'ios' } }),
})

const reactNative = (system) => ({
  type: 'react-native',
  location: 'default',
  driver: load('react-native-sqlite-storage/sqlite.js', { NativeModules: { SQLite: reactNativeModule(system) } }),
})

/** For each kind of phone app, the options of a DataSource but for `database`. */
export const PHONES = {
  expo: () => expo('expo-sqlite/build/SQLiteDatabase.js', expoModule()),
  'legacy expo': () => expo('expo-sqlite-legacy/build/index.js', legacyExpoModule()),
  'react-native on Android': () => reactNative('android'),
  'react-native on iOS': () => reactNative('ios'),
}
