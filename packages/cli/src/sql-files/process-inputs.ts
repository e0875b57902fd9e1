import { Findings } from '@mayfly/migrations/tooling'
import { decodeChunks } from '@mayfly/script'
import { ProgressLine } from '../progress-line.ts'
import { type Diagnostic, diagnosticOf } from '../report/diagnostic.ts'
import type { Terminal } from '../terminal.ts'
import { encodeLike } from './encoding.ts'
import type { Input } from './inputs.ts'
import { rewriteFile } from './rewrite-file.ts'

/** Gives a file's new text, and what is wrong with it. */
export type Tool = (text: string, file: string) => Promise<{ text: string; diagnostics: Diagnostic[] }>

export interface Outcome {
  diagnostics: Diagnostic[]
  /** How many files were written. */
  changed: number
  /** The text that diagnostics refer to, for input that cannot be read again. */
  sources: Map<string, string>
}

/** Where a tool's text goes. `file` is back where it came from, which for standard input is standard output. */
export type Destination = 'nowhere' | 'file' | 'stdout'

/** As much as the loader reads at once, so that both detect the same encoding. */
const CHUNK_BYTES = 64 * 1024

/** Runs a tool on each input. One that cannot be decoded, is too large or cannot be written does not stop the others. */
export async function processInputs(
  inputs: Input[],
  tool: Tool,
  destination: Destination,
  terminal: Terminal,
): Promise<Outcome> {
  const outcome: Outcome = { diagnostics: [], changed: 0, sources: new Map() }
  const progress = new ProgressLine(terminal.stderr)
  const run = async ({ file, path, read }: Input): Promise<void> => {
    const bytes = read()
    const written = [...decodeChunks([bytes.subarray(0, CHUNK_BYTES), bytes.subarray(CHUNK_BYTES)], file)].join('')
    const { text, diagnostics } = await tool(written, file)
    if (!path) outcome.sources.set(file, destination === 'nowhere' ? written : text)
    for (const { line, column, severity, code, message } of diagnostics) {
      outcome.diagnostics.push({ file, line, column, severity, code, message })
    }
    if (destination === 'nowhere') return
    const result = text === written ? bytes : encodeLike(text, bytes, file)
    progress.clear()
    if (destination === 'stdout' || !path) terminal.stdout.write(result)
    else if (text !== written) {
      rewriteFile(path, result, bytes)
      outcome.changed++
    }
  }
  try {
    for (const [index, input] of inputs.entries()) {
      progress.show(`${index}/${inputs.length} ${input.file}`)
      const failures = new Findings()
      await failures.attempt(input.file, () => run(input))
      outcome.diagnostics.push(...failures.all.map(diagnosticOf))
    }
  } finally {
    progress.clear()
  }
  return outcome
}
