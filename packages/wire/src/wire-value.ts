import { loadPg } from './driver.ts'

type Wire = string | Buffer | null

/** What `pg` sends when it binds the value. */
export function wireValue(value: unknown): Wire {
  return (loadPg() as unknown as { utils: { prepareValue(value: unknown): Wire } }).utils.prepareValue(value)
}
