/**
 * Learns what a statement touched from the locks that its transaction holds: PostgreSQL takes one on every table,
 * index and sequence that it uses, also through views, triggers, functions and foreign keys.
 *
 * Some effects leave no lock: a failed try for an advisory lock, a notification, a setting, or reads inside a block
 * whose exception was caught. Whatever names such a thing, or names something that does, is opaque.
 */
import type { Footprint } from '../footprint.ts'
import type { Monitor } from './monitor.ts'

const OPAQUE_ANYWHERE =
  /advisory|pg_notify|set_config|dblink|currval|lastval|\blo_|txid_|pg_current_(xact|snapshot)|pg_(locks|stat|blocking|sequence|xact)|pg_(cancel|terminate)_backend|_to_xml|\bU&"/i
const OPAQUE_IN_FUNCTIONS =
  /\bexception\b[\s\S]*\bwhen\b|\b(execute|create|alter|drop|grant|revoke|comment\s+on|notify|listen|isolation)\b|(^|;|\b(begin|then|else|loop))\s*(re)?set\s/i
/** At these levels, a transaction's first statement fixes what it will later read of any table. */
export const KEEPS_SNAPSHOT = /repeatable|serializable/i
const WORD = /[\p{L}\p{N}_$]+/gu
/** In place of a relation: used wherever its type or operator is. */
const ANYWHERE = '0'
const READS = 'AccessShareLock'
const WRITES = ['RowShareLock', 'RowExclusiveLock']

const FUNCTIONS = `
  select proname, concat_ws(' ', prosrc, pg_get_function_sqlbody(p.oid), pg_get_function_arguments(p.oid)),
    lanname not in ('sql', 'plpgsql', 'c', 'internal')
  from pg_proc p join pg_language l on l.oid = prolang where p.oid >= 16384`
const RELATIONS = `
  select ev_class, pg_get_ruledef(oid) from pg_rewrite where oid >= 16384
  union all select tgrelid, pg_get_triggerdef(oid) from pg_trigger where not tgisinternal
  union all select adrelid, pg_get_expr(adbin, adrelid) from pg_attrdef
  union all select conrelid, pg_get_constraintdef(oid) from pg_constraint where contype = 'c' and oid >= 16384
  union all select polrelid, concat_ws(' ', pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)) from pg_policy
  union all select 0, typdefault from pg_type where typdefault is not null and oid >= 16384
  union all select 0, oprcode::text from pg_operator where oid >= 16384
  union all select 0, castfunc::regproc::text from pg_cast where oid >= 16384
  union all select 0, concat_ws(' ', aggtransfn, aggfinalfn) from pg_aggregate where aggfnoid::oid >= 16384`
/** A deferred trigger runs at the commit, after the last look. */
const PLAIN_RELATIONS = `
  select oid from pg_class where relkind <> 'f' and oid not in (select tgrelid from pg_trigger where tgdeferrable)`
const DEFAULT_LEVELS = `
  select current_setting('default_transaction_isolation')
  union all select unnest(setconfig) from pg_db_role_setting
  where setdatabase in (0, (select oid from pg_database where datname = current_database()))`
const locksOf = (pid: number): string =>
  `select relation, mode from pg_lock_status() where pid = ${pid} and locktype not in ('virtualxid', 'transactionid')`

export class Surveyor {
  /** Whether connections may keep a snapshot without saying so. */
  snapshotsByDefault = false
  readonly #opaqueWords = new Set<string>()
  /** Those that existed at the start, and that nothing opaque is attached to. */
  #plainRelations = new Set<string>()
  #isBlind = false

  async readCatalog(monitor: Monitor): Promise<void> {
    let functions = await monitor.rows(FUNCTIONS)
    for (let before = Infinity; functions.length < before; ) {
      before = functions.length
      functions = functions.filter(([name, source, isForeign]) => {
        if (isForeign !== 't' && !OPAQUE_IN_FUNCTIONS.test(source) && !this.isOpaque(source)) return true
        for (const word of wordsOf(name)) this.#opaqueWords.add(word)
        return false
      })
    }
    this.#plainRelations = new Set((await monitor.rows(PLAIN_RELATIONS)).flat())
    for (const [oid, definition] of await monitor.rows(RELATIONS)) {
      if (!this.isOpaque(definition)) continue
      this.#plainRelations.delete(oid)
      this.#isBlind ||= oid === ANYWHERE
    }
    this.snapshotsByDefault = KEEPS_SNAPSHOT.test((await monitor.rows(DEFAULT_LEVELS)).join())
  }

  isOpaque(sql: string): boolean {
    if (this.#isBlind || OPAQUE_ANYWHERE.test(sql)) return true
    return this.#opaqueWords.size > 0 && wordsOf(sql).some((word) => this.#opaqueWords.has(word))
  }

  /** All that the backend's open transaction has touched. */
  async footprintOf(monitor: Monitor, pid: number): Promise<Footprint> {
    const footprint: Footprint = { reads: [], writes: [] }
    for (const [relation, mode] of await monitor.rows(locksOf(pid))) {
      if (!this.#plainRelations.has(relation) || (mode !== READS && !WRITES.includes(mode))) return 'everything'
      footprint[mode === READS ? 'reads' : 'writes'].push(relation)
    }
    return footprint
  }
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(WORD) ?? []
}
