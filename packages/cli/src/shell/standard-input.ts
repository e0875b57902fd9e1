import { MayflyError } from '@mayfly/base'
import { detectEncoding, MAX_TEXT_LENGTH, MEBIBYTE, type Script, textScript } from '@mayfly/script'

const LABEL = 'stdin'
/** Enough to hold a dump's declaration of its encoding. */
const HEAD_BYTES = 64 * 1024

/** Reads all of it first, since the splitter cannot wait for more. */
export async function readStandardInput(stdin: NodeJS.ReadableStream): Promise<Script> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of stdin) {
    chunks.push(Buffer.from(chunk))
    length += chunk.length
    if (length > MAX_TEXT_LENGTH) {
      const message = `Standard input exceeds ${MAX_TEXT_LENGTH / MEBIBYTE} MiB. Save it, and give it with --file.`
      throw new MayflyError('MAYFLY_INPUT_TOO_LARGE', message)
    }
  }
  const text = decode(Buffer.concat(chunks))
  // As in a file, CRs are data unless the first line ends in one.
  return textScript(/^[^\n]*\r\n/.test(text) ? text.replaceAll('\r\n', '\n') : text, LABEL)
}

function decode(bytes: Buffer): string {
  const encoding = detectEncoding(bytes.subarray(0, HEAD_BYTES), LABEL)
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch (cause) {
    const message = `Standard input is not valid ${encoding.toUpperCase()}. Convert it to UTF-8.`
    throw new MayflyError('MAYFLY_FILE_ENCODING', message, { cause })
  }
}
