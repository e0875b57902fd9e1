/** What a step read and wrote, as relations' OIDs. `everything` is for a step that may have touched more than is known. */
export type Footprint = { reads: string[]; writes: string[] } | 'everything'

export const NOTHING: Footprint = { reads: [], writes: [] }

/** Whether the two steps give the same result in either order. */
export function commute(a: Footprint, b: Footprint): boolean {
  if (a === 'everything' || b === 'everything') return false
  const disturbs = (writer: typeof a, other: typeof a): boolean =>
    writer.writes.some((name) => other.reads.includes(name) || other.writes.includes(name))
  return !disturbs(a, b) && !disturbs(b, a)
}

export function alsoWriting(footprint: Footprint, name: string): Footprint {
  return footprint === 'everything' ? footprint : { ...footprint, writes: [...footprint.writes, name] }
}
