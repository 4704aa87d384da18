import './react-native-text-decoder.js'
import { URL, URLSearchParams } from 'whatwg-url-minimum'
import { platform as portable } from './portable.js'
import { httpClient } from './react-native-fetch.js'
import type { Platform } from './types.js'

export const platform: Platform = {
  ...portable,
  ...httpClient,
  // React Native's own are a few regular expressions, and Expo's leave international domains as they are.
  urlClasses: { URL, URLSearchParams } as Platform['urlClasses'],
}
