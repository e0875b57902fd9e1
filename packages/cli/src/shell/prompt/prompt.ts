import type { CompleterResult } from 'node:readline'
import { createInterface, type Interface } from 'node:readline/promises'
import { textScript } from '@mayfly/script'
import { type Terminal, trapSignals } from '../../terminal.ts'
import type { Connection } from '../connection.ts'
import type { Interpreter } from '../interpreter.ts'
import { completeTableName } from './completion.ts'
import { HISTORY_SIZE, HistoryFile } from './history-file.ts'
import { PendingInput } from './pending-input.ts'

const GREETING = 'A PostgreSQL in memory, discarded when you leave. Type \\? for help, \\q to quit.\n'
const TRANSACTION_MARKS: Record<string, string> = { T: '*', E: '!' }
/** What people try first, and psql accepts too. */
const WORDS: Record<string, string> = { help: '\\?', quit: '\\q', exit: '\\q' }

/** The interactive shell. */
export class Prompt {
  readonly #terminal: Terminal
  readonly #interpreter: Interpreter
  readonly #connection: Connection
  readonly #history = new HistoryFile()
  readonly #pending = new PendingInput()
  readonly #editor: Interface
  /** Lines that were pasted, or typed while a statement ran. */
  readonly #waiting: string[] = []
  #wake = (): void => {}
  #running = false
  #ended = false

  constructor(terminal: Terminal, interpreter: Interpreter, connection: Connection) {
    this.#terminal = terminal
    this.#interpreter = interpreter
    this.#connection = connection
    this.#editor = createInterface({
      input: terminal.stdin,
      // With results sent to a file, the typing must still be seen.
      output: (terminal.stdout.isTTY ? terminal.stdout : terminal.stderr) as NodeJS.WritableStream,
      history: this.#history.read(),
      historySize: HISTORY_SIZE,
      completer: (line) => this.#complete(line),
    })
    this.#editor.on('SIGINT', () => this.#interrupt())
    // Readline leaves its input paused after Ctrl-Z and `fg`.
    this.#editor.on('SIGCONT', () => this.#editor.resume())
    this.#editor.on('line', (line) => {
      this.#waiting.push(line)
      this.#wake()
    })
    this.#editor.on('close', () => {
      this.#ended = true
      this.#wake()
    })
  }

  /** Until `\q` or the end of input. */
  async run(): Promise<void> {
    const release = trapSignals(this.#terminal, ['SIGINT'], () => this.#interrupt())
    this.#terminal.stderr.write(GREETING)
    try {
      for (let line = await this.#nextLine(); line !== undefined; line = await this.#nextLine()) {
        if ((await this.#accept(line)) === 'quit') return
      }
      this.#terminal.stderr.write('\\q\n')
    } finally {
      release()
      this.#editor.close()
    }
  }

  async #nextLine(): Promise<string | undefined> {
    if (this.#waiting.length === 0 && !this.#ended) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve
        this.#show()
      })
    }
    return this.#waiting.shift()
  }

  async #accept(line: string): Promise<string> {
    const { state } = this.#pending
    if (state !== 'rows') this.#history.add(line)
    const word = line.trim().replace(/;$/, '').toLowerCase()
    const meant = state === 'empty' && Object.hasOwn(WORDS, word) ? WORDS[word] : line.replaceAll('\0', '')
    const text = this.#pending.add(meant, this.#connection.standardStrings)
    this.#running = true
    // Readline redraws its prompt when keys come early, which would say that the statement has ended.
    this.#editor.setPrompt('')
    try {
      return await this.#interpreter.run(textScript(text, 'prompt'), { isTyped: true })
    } finally {
      this.#running = false
    }
  }

  #show(): void {
    const { databaseName, transactionStatus } = this.#connection
    const { state } = this.#pending
    const marks = `${state === 'empty' ? '=' : '-'}${TRANSACTION_MARKS[transactionStatus] ?? ''}`
    this.#editor.setPrompt(state === 'rows' ? '>> ' : `${databaseName}${marks}# `)
    this.#editor.prompt(true)
  }

  /** Drops all that has not run yet, and cancels what is running. */
  #interrupt(): void {
    this.#waiting.length = 0
    this.#pending.clear()
    if (this.#ended) return void this.#interpreter.interrupt()
    this.#editor.write(null, { ctrl: true, name: 'e' })
    this.#terminal.stderr.write('^C\n')
    this.#editor.setPrompt('')
    this.#editor.write(null, { ctrl: true, name: 'u' })
    if (this.#running) this.#interpreter.interrupt()
    else this.#show()
  }

  async #complete(line: string): Promise<CompleterResult> {
    // A tab separates the columns of COPY's rows.
    if (this.#pending.state === 'rows') return [['\t'], '']
    // Readline hears no key while it waits for an answer, so one must not queue behind a statement.
    if (this.#running) return [[], line]
    // In a failed transaction, nothing can be looked up.
    return completeTableName(this.#connection, line).catch(() => [[], line])
  }
}
