import { resolve } from 'node:path'
import { serveLanguage } from '@mayfly/sql/lsp'
import { readConfig } from '../config/config-file.ts'
import type { ConfigFlags } from '../config/config-flags.ts'
import { DEFAULT_TIMEOUT_SECONDS, millisecondsIn } from '../flag-values.ts'
import { createScratchDatabase } from '../scratch-database.ts'
import type { Terminal } from '../terminal.ts'

export interface LspFlags extends ConfigFlags {
  migrations?: string[]
}

export function runLsp(flags: LspFlags, terminal: Terminal): Promise<number> {
  return serveLanguage(terminal, {
    readProject(root) {
      const { migrations, rules, format } = readConfig(flags, root)
      return { migrations: flags.migrations?.map((path) => resolve(path)) ?? migrations, rules, format }
    },
    openDatabase: () => createScratchDatabase(millisecondsIn(DEFAULT_TIMEOUT_SECONDS)),
  })
}
