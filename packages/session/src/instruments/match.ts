/** Picks statements by their SQL. A string is looked for anywhere in it, ignoring case and runs of white space. */
export type Match = string | RegExp

const plain = (text: string): string => text.toLowerCase().replace(/\s+/g, ' ')

export function matcherOf(match: Match): (sql: string) => boolean {
  // `search`, unlike `test`, does not depend on where a global pattern last stopped.
  if (typeof match !== 'string') return (sql) => sql.search(match) >= 0
  const wanted = plain(match)
  return (sql) => plain(sql).includes(wanted)
}
