/** Clocks, timers and sleep. */
import { now } from '../clock.ts'
import type { Machine } from '../machine.ts'
import { ignored, type SystemCalls } from './conventions.ts'

const Timespec = { seconds: 0, nanoseconds: 8 } as const
const MS_PER_SECOND = 1000
const MS_PER_DAY = 86_400_000
const MICROSECONDS_PER_MS = 1000
const MICROSECONDS_PER_SECOND = 1e6
const NANOSECONDS_PER_MICROSECOND = 1000
const NANOSECONDS_PER_MS = 1e6
const TM_BASE_YEAR = 1900
const WORD = 4

export function timeCalls(machine: Machine): SystemCalls {
  const { memory } = machine

  /** Fills a `struct tm`. The guest's own time zone is UTC; PostgreSQL has its own code for the others. */
  function breakDown(seconds: bigint, result: number): number {
    const date = new Date(Number(seconds) * MS_PER_SECOND)
    const year = date.getUTCFullYear()
    const dayOfYear = Math.floor((date.getTime() - Date.UTC(year, 0, 1)) / MS_PER_DAY)
    const time = [date.getUTCSeconds(), date.getUTCMinutes(), date.getUTCHours()]
    const day = [date.getUTCDate(), date.getUTCMonth(), year - TM_BASE_YEAR, date.getUTCDay(), dayOfYear]
    const [daylightSaving, offset] = [0, 0]
    for (const [index, field] of [...time, ...day, daylightSaving, offset].entries())
      memory.setInt(result + index * WORD, field)
    return 0
  }

  return {
    emscripten_get_now: now,
    emscripten_date_now: now,
    /** In place of the C library's, which goes through nanoseconds in a BigInt. Every clock is the same one. */
    clock_gettime(_clock: number, result: number): number {
      const microseconds = Math.floor(now() * MICROSECONDS_PER_MS)
      memory.setLong(result + Timespec.seconds, Math.floor(microseconds / MICROSECONDS_PER_SECOND))
      memory.setInt(
        result + Timespec.nanoseconds,
        (microseconds % MICROSECONDS_PER_SECOND) * NANOSECONDS_PER_MICROSECOND,
      )
      return 0
    },
    _setitimer_js(_which: number, delay: number): number {
      machine.process.signals.alarm = delay > 0 ? now() + delay : Infinity
      return 0
    },
    sleep(duration: number): number {
      const ms =
        memory.long(duration + Timespec.seconds) * MS_PER_SECOND +
        memory.int(duration + Timespec.nanoseconds) / NANOSECONDS_PER_MS
      return machine.process.block(0, { until: now() + ms })
    },
    _gmtime_js: breakDown,
    _localtime_js: breakDown,
    ...ignored('_tzset_js'),
  }
}
