const NOT_ASCII = /[^\0-\x7f]/
/** The first code points that take two, three and four bytes in UTF-8. */
const LONGER_FROM = [0x80, 0x800, 0x10000]

/** Turns the parser's offsets, which count UTF-8 bytes of `text`, into indexes of the input, where it is at `start`. */
export function byteOffsets(text: string, start: number): (bytes: number) => number {
  if (!NOT_ASCII.test(text)) return (bytes) => start + bytes
  const indexes = new Uint32Array(Buffer.byteLength(text) + 1)
  let byte = 0
  let index = 0
  for (const character of text) {
    const code = character.codePointAt(0) ?? 0
    byte++
    for (const first of LONGER_FROM) if (code >= first) byte++
    index += character.length
    indexes[byte] = index
  }
  return (bytes) => start + indexes[bytes]
}
