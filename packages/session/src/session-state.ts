import { type Reply, type Sql, succeeded } from '@mayfly/wire'
import pg from 'pg'
import type { Statement } from './statement.ts'

const STATEFUL_COMMANDS: ReadonlySet<string> = new Set([
  'SET',
  'RESET',
  'LISTEN',
  'UNLISTEN',
  'PREPARE',
  'DEALLOCATE',
  'DEALLOCATE ALL',
  'DISCARD ALL',
  'DO',
  'CALL',
])
/** Finds `set_config`, and the names of custom settings, which `pg_settings` does not list. */
const SETS_CONFIG = /\bset_config\s*\(\s*(?:'([\w.$]+)')?|\bset\s+(?:session\s+)?"?(\w+"?\."?[\w.$]+)/gi
const MAY_HOLD = /advisory_lock|\b(?:temp|temporary|pg_temp)\b|\bwith\s+hold\b|^\s*(?:do|call)\b/i
/** Longer text is data, not a session's set-up. */
const MAX_SCANNED_LENGTH = 4096
/** `pg_prepared_statements` keeps the whole text that PREPARE came in, and other statements there must not run again. */
const LONE_PREPARE = /^\s*prepare\s[^;]*;?\s*$/i

/** Settings that are the session's own, then who it is, last because a lesser role may not set the rest. */
const CAPTURE = `
  select 'setting', name, current_setting(name) from (
    select name, 1 from pg_settings where source = 'session' and name !~ '^transaction_(isolation|read_only|deferrable)$'
    union all select name, 2 from unnest($1::text[]) as name where current_setting(name, true) <> ''
    union all values ('session_authorization', 3), ('role', 4)
    order by 2
  ) as settings (name, rank)
  union all select 'channel', channel, null from pg_listening_channels() as channel
  union all select 'statement', statement, null from pg_prepared_statements where from_sql`

/** What only this backend can have. A lock on one `bigint` has its halves in two columns. */
const HOLDINGS = `
  select 'the advisory lock ' || case objsubid when 1 then (classid::int8 << 32 | objid::int8)::text
    else format('(%s, %s)', classid::int4, objid::int4) end
  from pg_locks where pid = pg_backend_pid() and locktype = 'advisory'
  union all select format('the temporary table %I', relname) from pg_class
  where pg_my_temp_schema() <> 0 and relnamespace = pg_my_temp_schema() and relkind in ('r', 'p')
  union all select format('the cursor %I', name) from pg_cursors where is_holdable`

/** Whether a session has nothing that a new backend would lack, beyond what is captured. */
export const IS_REPLACEABLE = `
  select pg_catalog.pg_my_temp_schema() = 0
    and not exists (select from pg_catalog.pg_locks where pid = pg_catalog.pg_backend_pid() and locktype = 'advisory')
    and not exists (select from pg_catalog.pg_cursors)
    and not exists (select from pg_catalog.pg_listening_channels())`

/** What a client has set up in its session, and expects to find after a reset: settings, role, LISTENs and PREPAREs. */
export class SessionState {
  /** Whether it may have changed since it was last captured. Asking the backend takes a millisecond or two. */
  #changed = false
  #mayHold = false
  readonly #customSettings = new Set<string>()
  #replay: Sql[] = []
  #listening = false
  #hasListened = false

  /** Statements that give a new session this state. */
  get replay(): Sql[] {
    return this.#replay
  }

  get listening(): boolean {
    return this.#listening
  }

  /** Unlike `listening`, known without asking the backend. */
  get mayListen(): boolean {
    return this.#hasListened || this.#listening
  }

  noteCommand(tag: string): void {
    this.#hasListened ||= tag === 'LISTEN'
    this.#changed ||= STATEFUL_COMMANDS.has(tag)
  }

  noteStatement({ sql }: Statement): void {
    const text = sql.slice(0, MAX_SCANNED_LENGTH)
    for (let match = SETS_CONFIG.exec(text); match; match = SETS_CONFIG.exec(text)) {
      const name = (match[1] ?? match[2])?.replaceAll('"', '')
      if (name?.includes('.')) this.#customSettings.add(name)
      this.#changed = true
    }
    this.#mayHold ||= MAY_HOLD.test(text)
  }

  /** Returns what the backend holds that no other can be given. */
  async capture(run: (...statements: Sql[]) => Promise<Reply>): Promise<string[]> {
    if (!this.#changed && !this.#mayHold) return []
    // The session's own timeout might cancel the question, so it is read first and then lifted.
    const timeout = (await run('rollback', 'show statement_timeout; set statement_timeout = 0')).rows[0]?.[0]
    const { rows } = succeeded(await run({ text: CAPTURE, values: [`{${[...this.#customSettings].join()}}`] }))
    this.#replay = (rows as string[][]).flatMap(([kind, name, value]): Sql[] => {
      if (kind === 'channel') return [`listen ${pg.escapeIdentifier(name)}`]
      if (kind === 'statement') return LONE_PREPARE.test(name) ? [name] : []
      return [
        {
          text: 'select pg_catalog.set_config($1, $2, false)',
          values: [name, name === 'statement_timeout' ? (timeout as string) : value],
        },
      ]
    })
    this.#listening = rows.some(([kind]) => kind === 'channel')
    const held = this.#mayHold ? (await run(HOLDINGS)).rows : []
    this.#changed = this.#mayHold = false
    return held.map(([what]) => what as string)
  }
}
