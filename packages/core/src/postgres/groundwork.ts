/** Lays what `preset` and `standIns` ask for on a template. Their SQL loads only when one of them is given. */
import { MayflyError } from '@mayfly/base'
import type { HostedTemplate } from '@mayfly/host'
import type { Groundwork } from '@mayfly/presets'
import { connectForSetUp } from '@mayfly/wire'
import type pg from 'pg'
import type { TestDbOptions } from '../options.ts'
import { openDatabase } from '../registry.ts'
import { relayWarnings } from '../relay-warnings.ts'
import { applySteps, type KeyedStep } from '../steps/steps.ts'
import { TestDb } from '../test-db.ts'

const SURVEY = `
  select array(select name::text from pg_catalog.pg_available_extensions) as available,
    pg_catalog.to_regnamespace('supabase_functions') is not null as "hasPreset"`

export async function groundworkOf({ preset, standIns = [] }: TestDbOptions): Promise<Groundwork | undefined> {
  if (!preset && standIns.length === 0) return undefined
  const { groundworkFor } = await import('@mayfly/presets')
  return groundworkFor(preset, standIns)
}

/** `required` are the stand-ins that the user named. The preset's own are done without where they cannot be had. */
export async function layGroundwork(
  groundwork: Groundwork,
  required: readonly string[],
  below: HostedTemplate,
): Promise<HostedTemplate> {
  const db = TestDb.over(await openDatabase(() => below))
  const survey = await run(db, SURVEY).finally(() => db.close())
  const { available, hasPreset }: { available: string[]; hasPreset: boolean } = survey.rows[0]
  const files = groundwork.files(available)
  const { host, id } = below
  const refusal = Object.keys(files).length > 0 ? host.abilities.lacks.standIns : undefined
  const lacking = required.filter((name) => !available.includes(name))
  if (refusal && lacking.length > 0)
    throw new MayflyError('MAYFLY_SERVER_UNSUPPORTED', `The server lacks ${lacking.join(', ')}. ${refusal}`)
  const shared = refusal !== undefined
  const template =
    shared || Object.keys(files).length === 0 ? below : await host.own(host.line.ask('withExtensions', [id, files]))
  // A snapshot in `from` may have the preset already.
  const sql = hasPreset ? '' : groundwork.sql({ available, shared })
  return sql ? applySteps([{ key: groundwork.key, apply: (db) => run(db, sql) }], template, TestDb.over) : template
}

/** What follows the user's last step. It only gives warnings, so it is no part of a key, and its failure is none. */
export function reviewOf(groundwork: Groundwork | undefined): KeyedStep<TestDb>[] {
  const sql = groundwork?.review
  return sql ? [{ key: '', apply: (db) => run(db, sql).catch(() => {}) }] : []
}

async function run(db: TestDb, sql: string): Promise<pg.QueryResult> {
  const client = relayWarnings(await connectForSetUp(db.config))
  return client.query(sql).finally(() => client.end())
}
