import { CORE_IMPORT, type Entry } from './entries.ts'

/**
 * CommonJS that turns Node's "require stack" for a missing peer into one line with the remedy.
 *
 * ESM keeps Node's message, which is one line and names the package. Imports fail before any code runs, so replacing
 * it would take top-level await, and then no module that imports ours could be required.
 */
export function peerCheck({ name, peer }: Entry): string {
  if (!peer) return ''
  const message = `mayflydb/${name} needs the package "${peer}". Install it with: npm install --save-dev ${peer}`
  // Core first, as in the entries themselves: under jsdom it supplies globals that drivers need.
  return `{
  const { MayflyError } = require(${JSON.stringify(CORE_IMPORT)});
  try {
    require(${JSON.stringify(peer)});
  } catch (error) {
    if (error.code !== "MODULE_NOT_FOUND" || !error.message.includes(${JSON.stringify(`'${peer}'`)})) throw error;
    throw new MayflyError("MAYFLY_MISSING_PEER", ${JSON.stringify(message)});
  }
}`
}
