/** Prepares for `pg`, which looks at some globals as it loads. */
import { createRequire } from 'node:module'
import { TextEncoder } from 'node:util'
import { runInThisContext } from 'node:vm'
import { loadPg } from '@mayfly/wire'

// It makes one, and Jest's jsdom environment has none.
if (!('TextEncoder' in globalThis)) Object.assign(globalThis, { TextEncoder })

// Without this, which Node 20 lacks, that file looks for Cloudflare by making a Response. That loads all of `fetch`.
if (!('navigator' in globalThis)) {
  Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } })
  try {
    createRequire(import.meta.url)('pg/lib/stream.js')
  } catch {
    // Then `pg` only loads more slowly.
  }
  Reflect.deleteProperty(globalThis, 'navigator')
}

// In a test's own context, `pg` may be mocked by the time that it is needed, or the context may be gone.
if (runInThisContext('globalThis') !== globalThis) loadPg()
