import { MayflyError } from './mayfly-error.ts'

export function closedError(name: string): MayflyError {
  return new MayflyError(
    'MAYFLY_CLOSED',
    `The test database "${name}" is closed. Await its queries before close() or the end of withTestDb(), or open a new one.`,
  )
}

export function invalidOption(option: string, problem: string, cause?: unknown): MayflyError {
  return new MayflyError('MAYFLY_INVALID_OPTION', `The option "${option}" ${problem}.`, { cause })
}

export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? String(error)
}

export function interruptedError(): MayflyError {
  const message =
    'The database was reset during an exploration. Await that first, and raise the time limit of its test.'
  return new MayflyError('MAYFLY_INTERRUPTED', message)
}
