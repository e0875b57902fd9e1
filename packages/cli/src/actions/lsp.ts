import { resolve } from 'node:path'
import { readingOf } from '@mayfly/core'
import { serveLanguage } from '@mayfly/sql/lsp'
import { readConfig } from '../config/config-file.ts'
import type { ConfigFlags } from '../config/config-flags.ts'
import { DEFAULT_TIMEOUT_SECONDS, millisecondsIn } from '../flag-values.ts'
import type { PlainOptions } from '../option-flags.ts'
import { mergeOptions, SERVER_OPTIONS } from '../option-flags.ts'
import { createScratchDatabase } from '../scratch-database.ts'
import type { Terminal } from '../terminal.ts'

export interface LspFlags extends ConfigFlags, PlainOptions {}

export function runLsp(flags: LspFlags, terminal: Terminal): Promise<number> {
  let options: PlainOptions = {}
  return serveLanguage(terminal, {
    readProject(root) {
      const config = readConfig(flags, root)
      const { migrations, rules, format } = config
      options = mergeOptions(config, flags, SERVER_OPTIONS)
      return {
        migrations: flags.migrations?.map((path) => resolve(path)) ?? migrations,
        rules,
        format,
        ...readingOf(options),
      }
    },
    openDatabase: () => createScratchDatabase(millisecondsIn(DEFAULT_TIMEOUT_SECONDS), options),
  })
}
