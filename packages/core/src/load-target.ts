import type { LoadTarget } from '@mayfly/migrations'
import { connectForSetUp } from '@mayfly/wire'
import type pg from 'pg'
import { relayWarnings } from './relay-warnings.ts'

/** Gives each script a connection of its own, so that what it SETs reaches no other. */
export function loadTarget(config: pg.ClientConfig): LoadTarget {
  return { connect: () => connectForSetUp(config).then(relayWarnings) }
}
