/** `pg` makes a TextEncoder as it loads, and Jest's jsdom environment has none. This must be imported before `pg`. */
import { TextEncoder } from 'node:util'

if (!('TextEncoder' in globalThis)) Object.assign(globalThis, { TextEncoder })
