/** Reads PostgreSQL's write-ahead log, just far enough to tell which files each record changes. */

/** A position in the log counts bytes from its very beginning. */
export type Position = number

export interface WalLayout {
  /** The server's major version. */
  version: number
  segmentSize: number
}

/** A relation's files. A shared catalog's have the database 0. */
export interface FileRef {
  tablespace: number
  database: number
  filenode: number
}

export interface WalRecord {
  /**
   * What it does.
   * - `write` changes the pages of its files.
   * - `prune` frees the room of dead rows in them, as a mere read may do.
   * - `end` commits or aborts a transaction.
   * - `routine` changes nothing that a query could see.
   * - `other` may change anything.
   */
  kind: 'write' | 'prune' | 'end' | 'routine' | 'other'
  /** Those whose pages it names, or the one that it creates or cuts short. */
  files: FileRef[]
  /** The id of the transaction that made it, or 0. */
  transaction: number
  /** A `write` that only locks a row, as the check of a foreign key does. */
  isRowLock: boolean
  /** It is an extension's, which alone knows what it changes. */
  isCustom: boolean
}

const PAGE_SIZE = 8192
const ALIGNMENT = 8
const PageHeader = { size: 24, sizeAtSegmentStart: 40, address: 8 } as const
const RecordHeader = { size: 24, transaction: 4, info: 16, manager: 17, operationMask: 0xf0 } as const
/** What follows a record's header begins with one of these, or with the number of a block. */
const Piece = { lastBlock: 32, topTransaction: 252, origin: 253, longData: 254, shortData: 255 } as const
const Size = { byte: 1, short: 2, word: 4, blockHeader: 4, imageHeader: 5, file: 12 } as const
const BlockFlag = { hasImage: 0x10, sameFile: 0x80 } as const
const ImageFlag = { hasHole: 0x01, compressedOn14: 0x02, compressed: 0x1c } as const
const FIRST_WITH_COMPRESSION_METHODS = 15
const Manager = {
  log: 0,
  transaction: 1,
  storage: 2,
  status: 3,
  multiXact: 6,
  standby: 8,
  heap2: 9,
  heap: 10,
  times: 18,
  message: 21,
}
const FIRST_CUSTOM_MANAGER = 128
const Log = { onlineCheckpoint: 0x10, nextOid: 0x30, pageForHint: 0xa0, checkpointRedo: 0xe0 } as const
const Transaction = { mask: 0x70, commit: 0x00, abort: 0x20, assignment: 0x50 } as const
const Standby = { lock: 0x00, runningTransactions: 0x10 } as const
/** A truncation's data has the new number of blocks ahead of the file. */
const Storage = { truncate: 0x20 } as const
/** Both of the heap's managers give their lock this number. */
const Heap = { mask: 0x70, lock: 0x60 } as const
const PRUNE_ON_ACCESS = 0x10
const HALF = 2 ** 32
const HEX = 16
const NAME_PART_LENGTH = 8

/** From the text of a `pg_lsn`. */
export function positionOf(text: string): Position {
  const [high, low] = text.split('/').map((part) => Number.parseInt(part, HEX))
  return high * HALF + low
}

/** The parts of the files in pg_wal that hold the log from `start` up to `end`. */
export function* piecesOf(
  start: Position,
  end: Position,
  timeline: number,
  { segmentSize }: WalLayout,
): Generator<{ name: string; offset: number; length: number }> {
  // An end at the very start of a page lies behind that page's header, which is not written yet.
  const inPage = end % PAGE_SIZE
  const last = inPage === headerSizeAt(end - inPage, segmentSize) ? end - inPage : end
  for (let at = start; at < last; ) {
    const offset = at % segmentSize
    const length = Math.min(segmentSize - offset, last - at)
    const parts = [timeline, Math.floor(at / HALF), Math.floor((at % HALF) / segmentSize)]
    const name = parts.map((part) => part.toString(HEX).toUpperCase().padStart(NAME_PART_LENGTH, '0')).join('')
    yield { name, offset, length }
    at += length
  }
}

/** `bytes` are the joined pieces, from the start of a record. Throws if they are not whole records of that position. */
export function* recordsIn(bytes: Buffer, start: Position, layout: WalLayout): Generator<WalRecord> {
  const log = withoutPageHeaders(bytes, start, layout)
  for (let at = 0; at < log.length; ) {
    const length = log.readUInt32LE(at)
    if (length < RecordHeader.size || at + length > log.length) throw unreadable()
    const { files, mainData } = contentsOf(log, at + RecordHeader.size, at + length, layout)
    const manager = log[at + RecordHeader.manager]
    const operation = log[at + RecordHeader.info] & RecordHeader.operationMask
    const kind = kindOf(manager, operation, files.length > 0)
    if (manager === Manager.storage)
      files.push(fileAt(log, mainData + (operation === Storage.truncate ? Size.word : 0)))
    yield {
      kind,
      files,
      transaction: log.readUInt32LE(at + RecordHeader.transaction),
      isRowLock: (manager === Manager.heap || manager === Manager.heap2) && (operation & Heap.mask) === Heap.lock,
      isCustom: manager >= FIRST_CUSTOM_MANAGER,
    }
    at += Math.ceil(length / ALIGNMENT) * ALIGNMENT
  }
}

function headerSizeAt(page: Position, segmentSize: number): number {
  return page % segmentSize === 0 ? PageHeader.sizeAtSegmentStart : PageHeader.size
}

function withoutPageHeaders(bytes: Buffer, start: Position, { segmentSize }: WalLayout): Buffer {
  const firstPage = (PAGE_SIZE - (start % PAGE_SIZE)) % PAGE_SIZE
  const parts = [bytes.subarray(0, firstPage)]
  for (let at = firstPage; at < bytes.length; at += PAGE_SIZE) {
    // A file that has been used again still has its old pages.
    if (Number(bytes.readBigUInt64LE(at + PageHeader.address)) !== start + at) throw unreadable()
    parts.push(bytes.subarray(at + headerSizeAt(start + at, segmentSize), at + PAGE_SIZE))
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts)
}

/** The headers of a record's pieces come first, and then their data. The record's own data is last, at `mainData`. */
function contentsOf(
  log: Buffer,
  start: number,
  end: number,
  { version }: WalLayout,
): { files: FileRef[]; mainData: number } {
  const compressed = version < FIRST_WITH_COMPRESSION_METHODS ? ImageFlag.compressedOn14 : ImageFlag.compressed
  const files: FileRef[] = []
  let at = start
  let data = 0
  let mainLength = 0
  while (at + data < end) {
    const piece = log[at]
    if (piece === Piece.shortData || piece === Piece.longData) {
      const size = piece === Piece.shortData ? Size.byte : Size.word
      mainLength = log.readUIntLE(at + Size.byte, size)
      at += Size.byte + size
      break
    }
    if (piece === Piece.origin || piece === Piece.topTransaction) {
      at += Size.byte + (piece === Piece.origin ? Size.short : Size.word)
      continue
    }
    if (piece > Piece.lastBlock) throw unreadable()
    const flags = log[at + Size.byte]
    data += log.readUInt16LE(at + Size.short)
    at += Size.blockHeader
    if (flags & BlockFlag.hasImage) {
      const image = log[at + Size.word]
      data += log.readUInt16LE(at)
      at += Size.imageHeader + (image & ImageFlag.hasHole && image & compressed ? Size.short : 0)
    }
    if (!(flags & BlockFlag.sameFile)) {
      files.push(fileAt(log, at))
      at += Size.file
    }
    at += Size.word
  }
  if (at + data + mainLength !== end) throw unreadable()
  return { files, mainData: end - mainLength }
}

function fileAt(log: Buffer, at: number): FileRef {
  const [tablespace, database] = [log.readUInt32LE(at), log.readUInt32LE(at + Size.word)]
  return { tablespace, database, filenode: log.readUInt32LE(at + 2 * Size.word) }
}

function kindOf(manager: number, operation: number, hasFiles: boolean): WalRecord['kind'] {
  if (manager >= FIRST_CUSTOM_MANAGER) return 'other'
  if (manager === Manager.log && Object.values<number>(Log).includes(operation)) return 'routine'
  if (hasFiles) return manager === Manager.heap2 && operation === PRUNE_ON_ACCESS ? 'prune' : 'write'
  if (manager === Manager.transaction) {
    const step = operation & Transaction.mask
    if (step === Transaction.commit || step === Transaction.abort) return 'end'
    return step === Transaction.assignment ? 'routine' : 'other'
  }
  if (manager === Manager.standby) return Object.values<number>(Standby).includes(operation) ? 'routine' : 'other'
  return [Manager.status, Manager.multiXact, Manager.times, Manager.message].includes(manager) ? 'routine' : 'other'
}

function unreadable(): Error {
  return new Error('the write-ahead log is not as expected')
}
