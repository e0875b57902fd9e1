/** How the plugin, the global set-up and the per-file set-up, which Vitest loads separately, find each other. */
import type { Offer, RunnerSettings } from '@mayfly/core'
import type { TestProject } from 'vitest/node'

export const PROVIDED_KEY = 'mayflydb'

export interface Provided {
  offer: Offer
  settings: RunnerSettings
}

/** Where the plugin leaves, on a project, the function that builds its template. */
export const PREPARE: unique symbol = Symbol.for('mayflydb.prepare')

export type PreparedProject = TestProject & { [PREPARE]: () => Promise<void> }
