/** The globals that `pg` looks at as it loads. This must be imported before `pg`. */
import { TextEncoder } from 'node:util'

// It makes one, and Jest's jsdom environment has none.
if (!('TextEncoder' in globalThis)) Object.assign(globalThis, { TextEncoder })

// Without this, which Node 20 lacks, it looks for Cloudflare by making a Response. That loads all of `fetch`.
const lacksNavigator = !('navigator' in globalThis)
if (lacksNavigator) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } })

/** For once `pg` has loaded. */
export function removeNavigator(): void {
  if (lacksNavigator) Reflect.deleteProperty(globalThis, 'navigator')
}
