export { generateRows } from './generate-rows.ts'
export type { Overrides } from './overrides.ts'
