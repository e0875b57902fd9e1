/** The headers of a POSIX ustar archive, as far as a saved file uses them. */

export const BLOCK_SIZE = 512
export const MAX_PATH_BYTES = 100
export const EntryType = { file: '0', link: '1', directory: '5' } as const

export interface Header {
  path: string
  type: string
  size: number
  /** For a hard link, the earlier entry whose content it has. */
  target?: string
}

type Field = readonly [start: number, end: number]
const Field = {
  path: [0, 100],
  mode: [100, 108],
  user: [108, 116],
  group: [116, 124],
  size: [124, 136],
  time: [136, 148],
  checksum: [148, 156],
  type: [156, 157],
  target: [157, 257],
  magic: [257, 265],
  prefix: [345, 500],
} as const satisfies Record<string, Field>
const MAGIC = 'ustar'
const VERSION = '00'
const OCTAL = 8
const Mode = { file: 0o600, directory: 0o700 } as const

/** The zeros that follow this many bytes of content. */
export function paddingAfter(size: number): number {
  return (BLOCK_SIZE - (size % BLOCK_SIZE)) % BLOCK_SIZE
}

/** `time` is in seconds since 1970. */
export function encodeHeader({ path, type, size, target = '' }: Header, time: number): Buffer {
  const block = Buffer.alloc(BLOCK_SIZE)
  const text = ([start, end]: Field, value: string): number => block.write(value, start, end - start)
  const number = (field: Field, value: number): number =>
    text(field, value.toString(OCTAL).padStart(field[1] - field[0] - 1, '0'))
  const isDirectory = type === EntryType.directory
  text(Field.path, isDirectory ? `${path}/` : path)
  number(Field.mode, isDirectory ? Mode.directory : Mode.file)
  number(Field.user, 0)
  number(Field.group, 0)
  number(Field.size, size)
  number(Field.time, time)
  text(Field.type, type)
  text(Field.target, target)
  text(Field.magic, `${MAGIC}\0${VERSION}`)
  number(Field.checksum, checksumOf(block))
  return block
}

/** Undefined if the block is no header. */
export function decodeHeader(block: Buffer): Header | undefined {
  const text = (field: Field): string => block.toString('utf8', ...field).replace(/\0.*/s, '')
  const number = (field: Field): number => (/^[0-7]+ ?$/.test(text(field)) ? Number.parseInt(text(field), OCTAL) : -1)
  if (block.length < BLOCK_SIZE || !text(Field.magic).startsWith(MAGIC)) return undefined
  const size = number(Field.size)
  if (size < 0 || number(Field.checksum) !== checksumOf(block)) return undefined
  const [prefix, type] = [text(Field.prefix), text(Field.type)]
  const path = (prefix && `${prefix}/`) + text(Field.path)
  return { path: type === EntryType.directory ? path.replace(/\/$/, '') : path, type, size, target: text(Field.target) }
}

/** The checksum's own field counts as spaces. */
function checksumOf(block: Buffer): number {
  const bytes = Buffer.from(block.subarray(0, BLOCK_SIZE)).fill(' ', ...Field.checksum)
  return bytes.reduce((sum, byte) => sum + byte, 0)
}
