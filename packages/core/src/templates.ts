/**
 * A template is built in layers: an empty database, a snapshot or a saved file; settings; the preset with the stand-ins;
 * the schema with the migrations; the seed.
 * Each layer is kept, so tests that differ only in their seed still migrate once.
 */

import { RecentlyUsed } from '@mayfly/base'
import type { Host } from '@mayfly/host'
import { chooseProvider, hosts } from '@mayfly/host'
import type { Settings, Template } from '@mayfly/wire'
import { groundworkOf, layGroundwork, reviewOf } from './groundwork.ts'
import { assertMayLogIn } from './login-check.ts'
import type { Step, TestDbOptions } from './options.ts'
import { readingOf } from './options.ts'
import { isPath } from './paths.ts'
import { savedFileOf } from './saved-file.ts'
import { type HostedTemplate, templateOf, templateOn } from './snapshot.ts'
import { applySteps, identityOf, keyedStep, schemaStep, THIS_PROCESS } from './steps/steps.ts'
import { outcomeOf, Unkept } from './steps/unkept.ts'

const UNDEFINED_TABLE = '42P01'

const layersByHost = new WeakMap<Host, RecentlyUsed<Template>>()
/** Lists of steps, which are not tried with the table again for every test. */
const makeTheirOwnHistory = new Set<string>()

/** A layer that may not have been built yet. */
interface Layer {
  key: string
  get(): Promise<Template>
}

/** A step may make a tool's history table in a way that the loader cannot see. It then gets a database without one. */
export async function templateFor(options: TestDbOptions): Promise<HostedTemplate> {
  const steps = [...listOf(options.migrations), ...listOf(options.seed)]
  if (options.historyTable !== undefined || !steps.some(isPath)) return buildTemplate(options)
  const withoutHistory = { ...options, historyTable: false }
  const key = JSON.stringify(steps.map((step) => (isPath(step) ? step : identityOf(step))))
  if (makeTheirOwnHistory.has(key)) return buildTemplate(withoutHistory)
  try {
    return await buildTemplate(options)
  } catch (error) {
    const { collidesWithHistory } = await import('@mayfly/migrations')
    if (!collidesWithHistory(error)) throw error
    // If the table is then missed, the step needs it, and the first error is the true one.
    const hosted = await buildTemplate(withoutHistory).catch((next) =>
      Promise.reject(next?.code === UNDEFINED_TABLE ? error : next),
    )
    makeTheirOwnHistory.add(key)
    return hosted
  }
}

async function buildTemplate(options: TestDbOptions): Promise<HostedTemplate> {
  const { schema, migrations, seed, thread, server } = options
  const from = templateOf(options.from)
  const saved = await savedFileOf(options)
  const locale = (from ?? saved)?.locale ?? options.locale ?? 'en-US'
  const reading = readingOf(options)
  const groundwork = await groundworkOf(options)
  const settings = normalise({ ...groundwork?.settings, ...normalise(options.settings) })
  const structure = await Promise.all([
    ...(schema ? [schemaStep(schema)] : []),
    ...listOf(migrations).map((step) => keyedStep(step, reading)),
  ])
  const rows = await Promise.all(listOf(seed).map((step) => keyedStep(step, reading)))
  const staysPut = from && !thread && server === undefined && (from.postgres || !options.postgres)
  const choice = saved?.choice ?? chooseProvider(server, from?.postgres ?? options.postgres)
  const host = staysPut ? from.host : await hosts().on(thread, choice)
  const rest = { host, locale, reading, postgres: staysPut ? from.postgres : choice.postgres }
  const built = layersByHost.get(host) ?? new RecentlyUsed()
  layersByHost.set(host, built)

  const remembered = (key: string, build: () => Promise<Template>): Layer => ({ key, get: () => built.get(key, build) })
  function above(below: Layer, keys: string[], build: (below: Template) => Promise<Template>): Layer {
    // With their lengths, no two lists of keys run together into one.
    const key = below.key + keys.map((part) => ` ${part.length} ${part}`).join('')
    const buildHere = async (): Promise<Template> => {
      const { template, mayBeKept } = await outcomeOf(below.get())
      const result = await build(template)
      if (!mayBeKept) throw new Unkept(result)
      return result
    }
    return remembered(key, () =>
      key.includes(THIS_PROCESS) ? buildHere() : host.provider.sharedTemplate(key, buildHere),
    )
  }

  let layer = from
    ? { key: identityOf(from.template), get: () => templateOn(host, from) }
    : remembered(saved?.key ?? locale, () =>
        saved ? host.provider.openSaved(saved.path, saved.key) : host.provider.emptyTemplate(locale),
      )
  if (Object.keys(settings).length > 0)
    layer = above(layer, [JSON.stringify(settings)], (below) => below.withSettings(settings))
  if (groundwork) {
    const required = options.standIns?.toSorted() ?? []
    layer = above(layer, [groundwork.key, ...required], (template) =>
      layGroundwork(groundwork, required, { ...rest, template }),
    )
  }
  const groups = [structure, rows].filter(({ length }) => length > 0)
  for (const steps of groups) {
    const keys = steps.map(({ key }) => key)
    const review = steps === groups.at(-1) ? reviewOf(groundwork) : []
    layer = above(layer, keys, (template) => applySteps([...steps, ...review], { ...rest, template }))
  }
  const hosted = { ...rest, template: (await outcomeOf(layer.get())).template }
  if (options.user !== undefined) await assertMayLogIn(hosted, options.user)
  return hosted
}

function listOf(steps: Step | readonly Step[] = []): Step[] {
  return [steps].flat()
}

function normalise(settings: TestDbOptions['settings'] = {}): Settings {
  const entries = Object.entries(settings).map(([name, value]) => [name.toLowerCase(), String(value)])
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)))
}
