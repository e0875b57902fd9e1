// A stand-in for `pg`, so it passes on whatever the installed version exports, and has a default export as `pg` does.
export * from 'pg'
export { Client } from './client.ts'
export { driver as default } from './driver.ts'
export { Pool } from './pool.ts'
