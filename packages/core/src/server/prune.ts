import { messageOf } from '../errors.ts'
import { parseAddress } from './address.ts'
import { serverFailure } from './errors.ts'
import { dropLeftover, findLeftovers } from './leftovers.ts'
import type { Mark } from './marks.ts'
import { Run } from './run.ts'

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
  const run = await Run.start(parseAddress(url))
  try {
    const leftovers = await findLeftovers(run, { now: run.now, templateAgeMs }).catch((cause) =>
      Promise.reject(serverFailure(run.address.label, 'list the databases', cause)),
    )
    for (const leftover of leftovers) {
      const pruned = { name: leftover.name, kind: leftover.mark.kind }
      try {
        if (dryRun || (await dropLeftover(run, leftover))) yield pruned
      } catch (error) {
        yield { ...pruned, failure: messageOf(error) }
      }
    }
  } finally {
    run.leave()
  }
}
