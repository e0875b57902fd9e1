/** `Intl.Segmenter` copies its input for each word, so a long text is cut up, between a space and a letter. */
const PIECE = /.{1,256}.*?(?:(?<=[ \n])(?=\p{L})(?!\p{Grapheme_Extend})|$)/gsu

let segmenter: Intl.Segmenter | undefined

/** The text in pieces that each hold one word, or what lies between two. */
export function* segmentsOf(text: string): Generator<string> {
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' })
  for (const [piece] of text.matchAll(PIECE)) for (const { segment } of segmenter.segment(piece)) yield segment
}
