import './jsdom-globals.ts'

export { readToken } from '@mayfly/migrations'
export { type Attachment, attach, isMayflyUrl } from './attachment.ts'
export { urlOf } from './client-config.ts'
export { type CodeMigrationsOptions, codeMigrations } from './code-migrations.ts'
export { type CommandMigrationsOptions, commandMigrations } from './command-migrations.ts'
export { childEnvironment } from './environment.ts'
export { wireValue } from './generate/wire-value.ts'
export { chosenServer, pruneServer, runSweep } from './host/backends.ts'
export { hosts } from './host/hosts.ts'
export { type Admit, listen, wrongPassword } from './host/listener.ts'
export type { HistoryEntry } from './instruments/history.ts'
export { matcherOf } from './instruments/match.ts'
export { loadTarget } from './load-target.ts'
export { validateOptions } from './options.ts'
export {
  createTestDb,
  type LoadProgress,
  MayflyError,
  type Migrator,
  type Snapshot,
  type Step,
  type TestDbOptions,
  withTestDb,
} from './public.ts'
export { runRelay } from './remote/blocking-link.ts'
export { runHostThread } from './remote/host-thread.ts'
export { describeStatement, reportFailure } from './runners/failure-report.ts'
export {
  disableReset,
  FileDatabase,
  fileDb,
  type RunnerOptions,
  type RunnerSettings,
  splitRunnerOptions,
} from './runners/file-database.ts'
export { runKeeper } from './runners/keeper.ts'
export { type Offer, offerTemplate, openOffered } from './runners/offer.ts'
export { digestedFiles } from './templates/file-digests.ts'
export { TestDb } from './test-db.ts'
export { Refusal } from './wire/messages.ts'
