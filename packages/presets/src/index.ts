export { type Facts, type Groundwork, groundworkFor } from './groundwork.ts'
