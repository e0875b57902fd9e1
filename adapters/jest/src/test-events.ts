import { type FileDatabase, reportFailure } from '@mayfly/runners'
import { Leftovers } from './leftovers.ts'

/** The parts of jest-circus's tree and events that matter here. */
interface Block {
  parent?: Block
  children: Array<Block | Test>
}

interface Test {
  name: string
  parent: Block
  errors: unknown[]
  concurrent?: boolean
  fn(...args: unknown[]): unknown
}

export interface CircusEvent {
  name: string
  hook?: { type: string; parent: Block }
  test?: Test
}

export interface CircusState {
  rootDescribeBlock: Block
}

/** Takes one file's database through the events of jest-circus. */
export class TestEvents {
  readonly #file: FileDatabase
  readonly #global: typeof globalThis
  readonly #leftovers: Leftovers
  readonly #entered = new WeakSet<object>()

  constructor(file: FileDatabase, global: typeof globalThis) {
    this.#file = file
    this.#global = global
    this.#leftovers = new Leftovers(global)
  }

  /** `path` is that of the test file. */
  async handle({ name, hook, test }: CircusEvent, state: CircusState, path: string): Promise<void> {
    const file = this.#file
    if (name === 'run_start') {
      file.enterFile()
      this.#encloseConcurrentTests(state.rootDescribeBlock, path)
    } else if (name === 'hook_start' && hook?.type === 'beforeAll') {
      if (!hook.parent.parent || this.#entered.has(hook.parent)) return
      this.#entered.add(hook.parent)
      await file.enterSuite(pathTo(hook.parent))
    } else if (name === 'test_started' && test) {
      this.#entered.add(test)
      await file.enterTest(pathTo(test.parent), path)
    } else if (name === 'test_done' && test && this.#entered.delete(test)) {
      if (test.errors.length > 0)
        await reportFailure(file.db, {
          test: test.name,
          isOfFile: true,
          print: (text) => this.#global.console.error(text),
        })
      file.leaveTest()
    }
  }

  async close(): Promise<void> {
    this.#leftovers.release(this.#file.db.config.port)
    await this.#file.close()
  }

  /** Jest 29 starts them all at once, before it announces any. Each announcement would reset their database. */
  #encloseConcurrentTests(block: Block, path: string): void {
    for (const child of block.children) {
      if ('children' in child) this.#encloseConcurrentTests(child, path)
      else if (child.concurrent && child.fn?.length === 0) {
        const { fn } = child
        child.fn = (...args) =>
          this.#entered.has(child)
            ? fn(...args)
            : this.#file
                .enterTest(pathTo(block), path)
                .then(() => fn(...args))
                .finally(() => this.#file.leaveTest())
      }
    }
  }
}

/** From the file down to the block. */
function pathTo(block: Block): Block[] {
  return block.parent ? [...pathTo(block.parent), block] : [block]
}
