/** How the plugin, the global set-up and the per-file set-up, which Vitest loads separately, find each other. */
import type { RunnerSettings, Ticket } from '@mayfly/runners'
import type { TestProject } from 'vitest/node'

export const PROVIDED_KEY = 'mayflydb'

export interface Provided {
  ticket: Ticket
  settings: RunnerSettings
}

/** Where the plugin leaves, on a project, the function that builds its template. */
export const PREPARE: unique symbol = Symbol.for('mayflydb.prepare')

export type PreparedProject = TestProject & { [PREPARE]: () => Promise<void> }
