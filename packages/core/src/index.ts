export { type Attachment, attach, isMayflyUrl } from './attachment.ts'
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
