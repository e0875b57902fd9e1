export { MayflyDialect, type MayflyDialectOptions } from './mayfly-dialect.ts'
