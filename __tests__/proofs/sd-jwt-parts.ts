import { createHash, randomUUID } from 'node:crypto'
import { toPart } from '../support/outsider.js'

// The pieces of an SD-JWT, made without our code, so that a test can put them together wrongly.

export const digest = (text: string, algorithm = 'sha256') => createHash(algorithm).update(text).digest('base64url')
export const disclosure = (...content: unknown[]) => toPart([randomUUID(), ...content])
export const joined = (jwt: string, disclosures: string[] = []) => [jwt, ...disclosures, ''].join('~')
