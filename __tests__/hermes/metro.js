// node metro.js <expo|react-native> <entry> <output>: a release bundle for Android, by Metro's stock configuration.
import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)
const [kind, entry, out] = process.argv.slice(2)
const { getDefaultConfig } = require(kind === 'expo' ? 'expo/metro-config' : '@react-native/metro-config')
const metro = require(kind === 'expo' ? '@expo/metro/metro' : 'metro')

const config = await metro.loadConfig({ cwd: import.meta.dirname }, getDefaultConfig(import.meta.dirname))

// Expo's command adds its streams to any configuration.
const streams = kind === 'expo' ? [require.resolve('expo/virtual/streams.js')] : []
const getPolyfills = (options) => [...config.serializer.getPolyfills(options), ...streams]

await metro.runBuild(
  { ...config, serializer: { ...config.serializer, getPolyfills }, reporter: { update() {} } },
  // This profile lowers classes, which the newest Hermes VM on npm does not have.
  { entry, out, platform: 'android', dev: false, minify: false, unstable_transformProfile: 'default' },
)
