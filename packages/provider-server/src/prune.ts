import { messageOf } from '@mayfly/base'
import { parseAddress } from './address.ts'
import { serverFailure } from './errors.ts'
import { Lease } from './lease.ts'
import { dropLeftover, findLeftovers } from './leftovers.ts'
import type { Mark } from './marks.ts'

export interface PruneOptions {
  url: string
  /** How long a template may go unused. */
  templateAgeMs: number
  dryRun: boolean
}

export interface Pruned {
  name: string
  kind: Mark['kind']
  /** Why it is still there, if dropping it failed. */
  failure?: string
}

/** Drops the databases of dead runs, old templates, and kept databases whose time is up. Yields each as it goes. */
export async function* prune({ url, templateAgeMs, dryRun }: PruneOptions): AsyncGenerator<Pruned> {
  const lease = await Lease.start(parseAddress(url))
  try {
    const leftovers = await findLeftovers(lease, { now: lease.now, templateAgeMs }).catch((cause) =>
      Promise.reject(serverFailure(lease.address.label, 'list the databases', cause)),
    )
    for (const leftover of leftovers) {
      const pruned = { name: leftover.name, kind: leftover.mark.kind }
      try {
        if (dryRun || (await dropLeftover(lease, leftover))) yield pruned
      } catch (error) {
        yield { ...pruned, failure: messageOf(error) }
      }
    }
  } finally {
    lease.leave()
  }
}
