import { EventEmitter } from 'node:events'
import { PassThrough } from 'node:stream'
import { stripVTControlCharacters } from 'node:util'
import { expect } from 'vitest'
import { main } from '../../src/main.ts'

/** Starts `mayfly` in this process. `terminal.emit` sends it a signal. */
export function start(args: string[], { isTTY = false } = {}) {
  const written = { stdout: '', stderr: '', screen: '' }
  const output = (name) =>
    Object.assign(new EventEmitter(), {
      isTTY,
      columns: 200,
      write(text) {
        written[name] += text
        written.screen += stripVTControlCharacters(String(text))
        terminal.emit('output')
        return true
      },
    })
  const stdin = Object.assign(new PassThrough(), { isTTY })
  const terminal = Object.assign(new EventEmitter(), { stdin, stdout: output('stdout'), stderr: output('stderr') })
  const ended = main(args, terminal).then((status) => ({ status, stdout: written.stdout, stderr: written.stderr }))

  /** Waits for the screen to match, and fails if the command ends first. */
  async function shown(pattern: RegExp, from = 0) {
    const early = ended.then((outcome) =>
      Promise.reject(new Error(`Ended without ${pattern}: ${JSON.stringify(outcome)}`)),
    )
    early.catch(() => {})
    while (!pattern.test(written.screen.slice(from))) await Promise.race([EventEmitter.once(terminal, 'output'), early])
    return written.screen.slice(from)
  }
  return { terminal, written, ended, shown }
}

/** Runs `mayfly` to its end. */
export function mayfly(args: string[], input: string | Buffer = '') {
  const { terminal, ended } = start(args)
  terminal.stdin.end(input)
  return ended
}

export function wrongCall(message: RegExp) {
  const stderr = new RegExp(`^mayfly: .*(${message.source}).*\\n$`)
  return { status: 2, stdout: '', stderr: expect.stringMatching(stderr) }
}
