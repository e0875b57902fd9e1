/** A stretch of the input, as indexes for `slice`. */
export interface Span {
  /** The index of the first character. */
  start: number
  /** The index after the last. */
  end: number
}

/** Replaces a stretch of the input with `text`. */
export interface Edit extends Span {
  /** Empty for a deletion. */
  text: string
}

/** The edits must not overlap. */
export function applyEdits(text: string, edits: Edit[]): string {
  let result = ''
  let from = 0
  for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    result += text.slice(from, edit.start) + edit.text
    from = edit.end
  }
  return result + text.slice(from)
}

/** The index of the last of these ordered spans that starts at or before `offset`, or -1. */
export function indexAt(spans: Span[], offset: number): number {
  let [low, high] = [0, spans.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (spans[middle].start <= offset) low = middle + 1
    else high = middle
  }
  return low - 1
}

export function spanAt<T extends Span>(spans: T[], offset: number): T | undefined {
  const span: T | undefined = spans[indexAt(spans, offset)]
  return span && offset < span.end ? span : undefined
}
