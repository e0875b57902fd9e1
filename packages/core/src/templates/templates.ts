/**
 * A template is built in layers: an empty database or a snapshot, settings, the schema with the migrations, the seed.
 * Each layer is kept, so tests that differ only in their seed still migrate once.
 */
import type { Backend, Locale, Settings, Template } from '../backend.ts'
import { EmbeddedBackend } from '../embedded/embedded-backend.ts'
import type { Step, TestDbOptions } from '../options.ts'
import { uniqueName } from '../registry.ts'
import { contentOf } from '../snapshot.ts'
import { TestDb } from '../test-db.ts'
import { identityOf, type KeyedStep, keyedStep, schemaStep, THIS_PROCESS } from './steps.ts'

/** A layer holds a few MB, and an inline function makes a new one for each call, so only the most recent stay. */
const MAX_LAYERS = 32

const backend: Backend = new EmbeddedBackend()
/** In order of last use. */
const layers = new Map<string, Promise<Template>>()

/** A layer that may not have been built yet. */
interface Layer {
  key: string
  get(): Promise<Template>
}

export function localeOf({ from, locale }: TestDbOptions): Locale {
  return contentOf(from)?.locale ?? locale ?? 'en-US'
}

export async function templateFor(options: TestDbOptions): Promise<Template> {
  const { from, schema, migrations, seed } = options
  const locale = localeOf(options)
  const settings = normalise(options.settings)
  const structure = await Promise.all([...(schema ? [schemaStep(schema)] : []), ...listOf(migrations).map(keyedStep)])
  const rows = await Promise.all(listOf(seed).map(keyedStep))

  const snapshot = contentOf(from)?.template
  let layer: Layer = snapshot
    ? { key: identityOf(snapshot), get: async () => snapshot }
    : cached(locale, () => backend.emptyTemplate(locale))
  if (Object.keys(settings).length > 0)
    layer = above(layer, [JSON.stringify(settings)], (below) => below.withSettings(settings))
  for (const steps of [structure, rows]) {
    if (steps.length > 0)
      layer = above(
        layer,
        steps.map(({ key }) => key),
        (below) => apply(steps, below, locale),
      )
  }
  return layer.get()
}

function listOf(steps: Step | readonly Step[] = []): Step[] {
  return [steps].flat()
}

function normalise(settings: TestDbOptions['settings'] = {}): Settings {
  const entries = Object.entries(settings).map(([name, value]) => [name.toLowerCase(), String(value)])
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)))
}

function above(below: Layer, keys: string[], build: (below: Template) => Promise<Template>): Layer {
  // With their lengths, no two lists of keys run together into one.
  const key = below.key + keys.map((part) => ` ${part.length} ${part}`).join('')
  const buildHere = async (): Promise<Template> => build(await below.get())
  return cached(key, () => (key.includes(THIS_PROCESS) ? buildHere() : backend.sharedTemplate(key, buildHere)))
}

function cached(key: string, build: () => Promise<Template>): Layer {
  function get(): Promise<Template> {
    let template = layers.get(key)
    if (!template) {
      template = build()
      template.catch(() => layers.delete(key))
    }
    layers.delete(key)
    layers.set(key, template)
    if (layers.size > MAX_LAYERS) layers.delete(layers.keys().next().value as string)
    return template
  }
  return { key, get }
}

async function apply(steps: KeyedStep[], below: Template, locale: Locale): Promise<Template> {
  const db = await TestDb.open(uniqueName(), locale, async () => below)
  try {
    for (const step of steps) await step.apply(db)
    return contentOf(await db.snapshot())?.template as Template
  } finally {
    await db.close()
  }
}
