import type { Column } from './tables.ts'

/**
 * A way of writing values that differs between countries. `read` gives the value in PostgreSQL's form under each of the
 * two conventions, or undefined under one that it does not fit. Text that fits neither goes to PostgreSQL as it is.
 */
export interface Notation {
  read(text: string): [first: string | undefined, second: string | undefined]
  remedy: string
}

const MONTHS = 12
const LOCAL_DATE = /^(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d),?(.*)$/s
const FULL_YEAR_DIGITS = 4

const DATES: Notation = {
  remedy: 'Write dates as YYYY-MM-DD.',
  read(text) {
    const [, first = '', , second = '', year = '', time = ''] = LOCAL_DATE.exec(text) ?? []
    const date = (month: string, day: string): string | undefined =>
      year.length === FULL_YEAR_DIGITS && Number(month) <= MONTHS
        ? `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}${time}`
        : undefined
    return [date(first, second), date(second, first)]
  },
}

/** Groups of three, or India's groups of two before the last; spaces and apostrophes group under both conventions. */
const DECIMAL_POINT = /^([+-]?(?:\d*|[1-9]\d{0,2}(?:[,\s'’]\d{2,3})*[,\s'’]\d{3}))(?:\.(\d+))?(e[+-]?\d+)?$/i
const DECIMAL_COMMA = /^([+-]?(?:\d*|[1-9]\d{0,2}(?:[.\s'’]\d{3})+))(?:,(\d+))?(e[+-]?\d+)?$/i
/** No number is longer, and a longer cell is not worth matching. */
const MAX_NUMBER_LENGTH = 1000

function numbers(whole: boolean): Notation {
  const readAs = (pattern: RegExp, text: string): string | undefined => {
    const match = text.length <= MAX_NUMBER_LENGTH && pattern.exec(text.replace(/^−/, '-'))
    if (!match) return undefined
    const [, grouped = '', fraction = '', exponent = ''] = match
    const digits = grouped.replace(/[^\d+-]/g, '')
    if (whole) return /[1-9]/.test(fraction) || exponent ? undefined : digits
    return `${digits}${fraction && `.${fraction}`}${exponent}`
  }
  return {
    remedy: 'Write numbers with a decimal point and no thousands separators.',
    read: (text) => [readAs(DECIMAL_POINT, text), readAs(DECIMAL_COMMA, text)],
  }
}

export const NOTATIONS: Partial<Record<Column['kind'], Notation>> = {
  date: DATES,
  integer: numbers(true),
  decimal: numbers(false),
}

/** PostgreSQL would guess the century of `01/02/03`, and which part is the year. */
export function hasShortYear(text: string): boolean {
  const year = LOCAL_DATE.exec(text)?.[4]
  return year !== undefined && year.length < FULL_YEAR_DIGITS
}
