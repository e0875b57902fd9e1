import type { PlainOptions } from '../option-flags.ts'

/** The options that `init` may choose, or be given, in the order in which it writes them. `migrations` is its argument. */
export const CHOSEN_OPTIONS = [
  ...(['postgres', 'binaries', 'preset', 'standIns', 'locale', 'settings', 'placeholders'] as const),
  ...(['historyTable', 'schema', 'migrations', 'seed'] as const),
]

/** What has been settled so far. Paths are absolute. */
export interface Choices {
  options: Pick<PlainOptions, (typeof CHOSEN_OPTIONS)[number]>
  /** Those beside `mayflydb` and the version's own. */
  packages: string[]
  /** A sentence for each choice that the user should look over. */
  notes: string[]
}

export function addToSchema({ options }: Choices, sql: string): void {
  options.schema = options.schema ? `${options.schema.replace(/(?<![;\s])\s*$/, '\n;')}\n${sql};` : `${sql};`
}
