import type { Schema, SchemaObject } from './describe.ts'

/** An object that two schemas disagree on. The side that lacks it has no definition. */
export interface Difference {
  object: SchemaObject
  expected?: string
  actual?: string
}

/** The differences, by label. The parts of a missing table are not listed beside it. */
export function compareSchemas(expected: Schema, actual: Schema): Difference[] {
  const differences: Difference[] = []
  for (const label of [...new Set([...expected.keys(), ...actual.keys()])].sort()) {
    const [left, right] = [expected.get(label), actual.get(label)]
    const object = left ?? right
    if (!object || (object.parent && expected.has(object.parent) !== actual.has(object.parent))) continue
    if (!left || !right) {
      differences.push({ object, expected: left?.definition, actual: right?.definition })
    } else {
      const unlike = firstUnlike(linesOf(left.definition), linesOf(right.definition))
      if (unlike) differences.push({ object, ...unlike })
    }
  }
  return differences
}

/** Leaves out the indentation and blank lines of a function's body. */
function linesOf(definition: string): string[] {
  return definition
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean)
}

/** After a dump and a restore, PostgreSQL spells `varchar_column IN (…)` with its casts inside the array. */
function comparable(line = ''): string {
  return line.replace(/(?<=::character varying)::text|(?<=::character varying\])::text\[\]/g, '')
}

/** Only the first lines that differ, since a function or a view may be pages long. */
function firstUnlike(expected: string[], actual: string[]): { expected: string; actual: string } | undefined {
  const longer = expected.length > actual.length ? expected : actual
  const at = longer.findIndex((_, index) => comparable(expected[index]) !== comparable(actual[index]))
  if (at < 0) return undefined
  const excerpt = (lines: string[]): string =>
    `${at > 0 ? '… ' : ''}${lines[at] ?? ''}${at < lines.length - 1 ? ' …' : ''}`
  return { expected: excerpt(expected), actual: excerpt(actual) }
}
