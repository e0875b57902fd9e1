import { InvalidArgumentError } from 'commander'

const MS_PER_SECOND = 1000
/** A day. Neither PostgreSQL nor Node can time more than 24 of them. */
const MAX_SECONDS = 86_400

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, parseText(value)]
}

/** An empty value is most often a shell variable that was never set. */
export function parseText(value: string): string {
  if (value === '') throw new InvalidArgumentError('Give a value that is not empty.')
  return value
}

export function parseSeconds(value: string): number {
  if (/^\d+(\.\d+)?$/.test(value) && Number(value) <= MAX_SECONDS) return Number(value)
  throw new InvalidArgumentError(`Give a number from 0 to ${MAX_SECONDS}.`)
}

export function millisecondsIn(seconds: number): number {
  return Math.ceil(seconds * MS_PER_SECOND)
}

export function wholeNumber(least: number, most: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value)
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`)
  }
}
