/** Every rule that `check` reports. This file imports nothing, since reading a configuration needs only the names. */
export const CHECK_RULES: readonly string[] = [
  'table-rewrite',
  'blocking-index',
  'blocking-validation',
  'destructive-change',
  'not-null-without-default',
  'missing-role',
  'skipped-database',
  'tool-refuses',
  'tool-skips',
  'missing-down',
  'down-mismatch',
  'schema-drift',
]
