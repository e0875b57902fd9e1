/** The start of `global/pg_control`, which is laid out alike in every version of PostgreSQL. */
import { type Disk, readData } from '@mayfly/engine'

const Offset = { controlVersion: 8, catalogVersion: 12, state: 16, checkpoint: 32, end: 40 } as const
const SHUT_DOWN = 1

export interface Control {
  controlVersion: number
  catalogVersion: number
  isShutDown: boolean
  /** Where the last checkpoint's record begins in the log. */
  checkpoint: bigint
}

/** Undefined if the file is missing or too short. */
export function readControl(disk: Disk): Control | undefined {
  const bytes = readData(disk, 'global/pg_control')
  if (!bytes || bytes.length < Offset.end) return undefined
  return {
    controlVersion: bytes.readUInt32LE(Offset.controlVersion),
    catalogVersion: bytes.readUInt32LE(Offset.catalogVersion),
    isShutDown: bytes.readUInt32LE(Offset.state) === SHUT_DOWN,
    checkpoint: bytes.readBigUInt64LE(Offset.checkpoint),
  }
}
