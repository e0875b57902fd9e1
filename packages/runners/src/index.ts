export { describeStatement, reportFailure } from './failure-report.ts'
export {
  disableReset,
  FileDatabase,
  fileDb,
  type RunnerOptions,
  type RunnerSettings,
  splitRunnerOptions,
} from './file-database.ts'
export { runKeeper } from './keeper.ts'
export { issueTicket, openByTicket, type Ticket } from './ticket.ts'
export { withTestDb } from './with-test-db.ts'
