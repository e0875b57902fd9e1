import { readFileSync } from 'node:fs'
import { Engine } from '@mayfly/engine'
import { MayflyError } from '@mayfly/migrations'
import type { Backend, Locale, Template } from '../backend.ts'
import { bootFilePath } from '../boot-file.ts'
import { messageOf } from '../errors.ts'
import { EmbeddedTemplate } from './embedded-template.ts'

/** The system catalogs sort by bytes in every locale, so an empty database can simply be relabelled. */
const USE_C_LOCALE = "update pg_catalog.pg_database set datcollate = 'C', datctype = 'C'"

/** PostgreSQL in this process, on the engine. */
export class EmbeddedBackend implements Backend {
  #empty: Promise<EmbeddedTemplate> | undefined

  async emptyTemplate(locale: Locale): Promise<Template> {
    this.#empty ??= loadEmptyTemplate()
    const template = await this.#empty
    return locale === 'C' ? template.after(USE_C_LOCALE) : template
  }
}

async function loadEmptyTemplate(): Promise<EmbeddedTemplate> {
  try {
    // The engine compiles on other threads while this one reads.
    const [engine, bytes] = await Promise.all([Engine.load(), (async () => readFileSync(bootFilePath()))()])
    return EmbeddedTemplate.deserialize(engine, bytes)
  } catch (cause) {
    throw new MayflyError(
      'MAYFLY_ENGINE_UNAVAILABLE',
      `Mayfly could not load its PostgreSQL files (${messageOf(cause)}). If you bundle your code, mark "mayflydb" as external; otherwise reinstall it.`,
      { cause },
    )
  }
}
