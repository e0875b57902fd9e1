import { HTTP } from './http.ts'
import { PG_CRON } from './pg-cron.ts'
import { PG_NET } from './pg-net.ts'
import { EMPTY, type StandIn } from './stand-in.ts'

const WITH_CONTENT = new Map([
  ['http', HTTP],
  ['pg_cron', PG_CRON],
  ['pg_net', PG_NET],
])

export function standInFor(name: string): StandIn {
  return WITH_CONTENT.get(name) ?? EMPTY
}
