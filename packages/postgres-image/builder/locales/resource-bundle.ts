/** Writes an ICU resource bundle of tables and strings, in version 1.2 of the format. */

export type Resource = string | { [key: string]: Resource }

const WORD = 4
/** Its own size, ICU's magic number, little-endian ASCII with 16-bit text, "ResB", and the format's and data's versions. */
const HEADER = Buffer.from(
  '2000da27 14000000 00000200 52657342 01020000 01040000 00000000 00000000'.replaceAll(' ', ''),
  'hex',
)
const INDEX_COUNT = 6
const NO_FALLBACK = 1
const TABLE = 2 << 28

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer)
const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], Math.ceil(bytes.length / WORD) * WORD)

export function resourceBundle(root: Resource): Buffer {
  const parts: Buffer[] = []
  // The root and the indexes come first.
  let size = (1 + INDEX_COUNT) * WORD
  const append = (bytes: Buffer): number => {
    parts.push(padded(bytes))
    size += padded(bytes).length
    return size - padded(bytes).length
  }
  const keys = new Map([...new Set(keysIn(root))].map((key) => [key, append(Buffer.from(`${key}\0`))]))
  const keysEnd = size
  let longestTable = 0

  const write = (resource: Resource): number => {
    if (resource === '') return 0
    if (typeof resource === 'string')
      return append(Buffer.concat([words(resource.length), Buffer.from(`${resource}\0`, 'utf16le')])) / WORD
    const names = Object.keys(resource).sort()
    const items = words(...names.map((name) => write(resource[name])))
    const head = Uint16Array.of(names.length, ...names.map((name) => keys.get(name) as number))
    longestTable = Math.max(longestTable, names.length)
    return TABLE | (append(Buffer.concat([padded(Buffer.from(head.buffer)), items])) / WORD)
  }
  const rootItem = write(root)
  const indexes = words(INDEX_COUNT, keysEnd / WORD, size / WORD, size / WORD, longestTable, NO_FALLBACK)
  return Buffer.concat([HEADER, words(rootItem), indexes, ...parts])
}

function keysIn(resource: Resource): string[] {
  return typeof resource === 'string' ? [] : Object.entries(resource).flatMap(([key, item]) => [key, ...keysIn(item)])
}
