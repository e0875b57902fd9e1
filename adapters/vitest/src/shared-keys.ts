/** How the plugin, the global set-up and the per-file set-up, which Vitest loads separately, find each other. */
import type { TestProject } from 'vitest/node'

export const PLUGIN_NAME = 'mayflydb'
/** Under which workers find a `WorkerSetup`, or else the message of a failed build. */
export const PROVIDED_KEY = 'mayflydb'

/** A project's global set-up. Gives its teardown. */
export type Prepare = (project: TestProject) => Promise<() => Promise<void>>

/** Where the plugin leaves that on a project's configuration, and on itself for a root that only lists projects. */
export const PREPARE: unique symbol = Symbol.for('mayflydb.prepare')

export type Prepared = { [PREPARE]?: Prepare }

/** The plugins of this package in a configuration. */
export function pluginsOf(config: { plugins: ReadonlyArray<{ name: string; api?: unknown }> }): unknown[] {
  return config.plugins.filter(({ name }) => name === PLUGIN_NAME).map(({ api }) => api)
}
