import type pg from 'pg'

/** Spreading and knex's cloning both keep a symbol, and no driver reads it. */
const STREAM = Symbol.for('mayflydb.stream')

/** A configuration that connects by the socket, but from which `inProcess` can undo that. */
export function bySocket({ stream, ...config }: pg.PoolConfig): pg.PoolConfig {
  return { ...config, [STREAM]: stream } as pg.PoolConfig
}

/** For the adapters, whose own `pg` can always connect in process. */
export function inProcess<Config extends pg.PoolConfig | undefined>(config: Config): Config {
  const stream = (config as { [STREAM]?: pg.PoolConfig['stream'] } | undefined)?.[STREAM]
  return stream ? { ...config, stream } : config
}
