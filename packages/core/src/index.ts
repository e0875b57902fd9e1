export { type Attachment, attach, isMayflyUrl } from './attachment.ts'
export { type CodeMigrationsOptions, codeMigrations } from './code-migrations.ts'
export { type CommandMigrationsOptions, commandMigrations } from './command-migrations.ts'
export { childEnvironment } from './environment.ts'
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
export { TestDb } from './test-db.ts'
