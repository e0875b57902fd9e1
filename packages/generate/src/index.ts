export { generateRows } from './generate-rows.ts'
export type { Overrides, Value } from './overrides.ts'
