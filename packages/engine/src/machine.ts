import {
  Address,
  CallStack,
  Control,
  ENGINE_MODULE,
  type GuestFunction,
  type Image,
  type Manifest,
  Resumers,
} from '@mayfly/postgres-image'
import type { Context, SavedStacks } from './context.ts'
import { ImageFiles } from './disk/file.ts'
import { Libraries } from './libraries.ts'
import { LinearMemory } from './memory/linear-memory.ts'
import { type Page, ZERO_PAGE } from './memory/page-table.ts'
import { Pager } from './memory/pager.ts'
import { Scheduler } from './scheduler.ts'

/** Interrupt checks between two looks at the clock; about a tenth of a millisecond's worth. */
const FUEL = 1024
/** The engine numbers processes from here. Lower pids are for those who choose their own. */
export const FIRST_OWN_PID = 1_000_000
const WORD = 4

type GuestCall = (...args: number[]) => unknown

/** A stored cluster whose pages later ones refer to. */
export interface Base {
  id: string
  pages: readonly Page[]
}

/** What answers the imports of PostgreSQL's code. */
export interface OperatingSystem<P extends Context> {
  createSystemCalls(machine: Machine<P>, imports: WebAssembly.ModuleImportDescriptor[]): WebAssembly.ModuleImports
  missingFunction(machine: Machine<P>, name: string, library: string): WebAssembly.ImportValue
}

/** The one WebAssembly instance, which runs every process of every cluster, one at a time. */
export class Machine<P extends Context = Context> {
  readonly manifest: Manifest
  readonly image: Image
  readonly imageFiles: ImageFiles
  readonly memory = new LinearMemory()
  readonly pager = new Pager(this.memory)
  readonly scheduler = new Scheduler()
  readonly stack = new CallStack(this)
  readonly libraries: Libraries
  readonly resumers: Resumers
  readonly stackPointer: WebAssembly.Global
  nextPid = FIRST_OWN_PID
  base: Base = { id: '', pages: [ZERO_PAGE] }
  readonly #table: WebAssembly.Table
  readonly #functions = new Map<number, GuestCall>()
  /** Whose stacks are in memory. */
  #current: P | undefined

  constructor(image: Image, module: WebAssembly.Module, system: OperatingSystem<P>) {
    this.image = image
    this.manifest = image.manifest
    this.imageFiles = new ImageFiles(image)

    const calls = system.createSystemCalls(this, WebAssembly.Module.imports(module))
    const env = { ...calls, memory: this.memory.wasm }
    const { exports } = new WebAssembly.Instance(module, { env, wasi_snapshot_preview1: calls, [ENGINE_MODULE]: calls })
    this.#table = exports.__indirect_function_table as WebAssembly.Table
    this.stackPointer = exports.__stack_pointer as WebAssembly.Global
    this.resumers = new Resumers({
      memory: this.memory.wasm,
      table: this.#table,
      readCode: (resumer) => image.readResumer(resumer),
    })
    this.libraries = new Libraries(image, {
      env: { memory: this.memory.wasm, ...exports } as WebAssembly.ModuleImports,
      calls: calls,
      table: this.#table,
      missing: (name, library) => system.missingFunction(this, name, library),
    })
    this.refuel()
    this.setLaps(1)
  }

  /** The process that is running, or ran last. */
  get process(): P {
    return this.#current as P
  }

  get words(): Int32Array {
    return this.memory.words
  }

  functionAt(slot: number): GuestCall {
    let func = this.#functions.get(slot)
    if (!func) {
      func = this.#table.get(slot) as GuestCall
      this.#functions.set(slot, func)
    }
    return func
  }

  /** Arranges for the current process to call a function when it next runs, before whatever it was doing. */
  pushCall(name: GuestFunction, ...args: number[]): void {
    this.stack.pushCall(this.manifest.functions[name], ...args)
  }

  /** Takes zeroed space from the current process's C stack. */
  allocateOnStack(size: number): number {
    const address = (this.stackPointer.value - size) & -this.manifest.abi.stackAlignment
    this.stackPointer.value = address
    this.memory.bytes.fill(0, address, address + size)
    return address
  }

  stringOnStack(text: string): number {
    const address = this.allocateOnStack(Buffer.byteLength(text) + 1)
    this.memory.setString(address, text)
    return address
  }

  refuel(checks: number = FUEL): void {
    this.memory.words[Control.fuel / WORD] = checks
  }

  setLaps(laps: number): void {
    this.memory.words[Control.laps / WORD] = laps
  }

  /** The context switch: makes memory look as `process` left it. */
  switchTo(process: P): void {
    if (process === this.#current) return
    if (this.#current) this.#current.stacks = this.stacksOf(this.#current)
    this.#current = undefined
    for (const region of process.regions) this.pager.load(region)
    for (const { region } of process.cluster.sharedMemory.segments) this.pager.load(region)

    const { cStack, frames } = process.stacks
    const stackPointer = this.manifest.stackTop - cStack.length
    this.stackPointer.value = stackPointer
    this.stack.top = Address.framesEnd - frames.length
    this.memory.bytes.set(cStack, stackPointer)
    this.memory.bytes.set(frames, this.stack.top)
    this.#current = process
  }

  stacksOf(process: P): SavedStacks {
    if (process !== this.#current) return process.stacks
    const stackPointer: number = this.stackPointer.value
    return {
      cStack: this.memory.copy(stackPointer, this.manifest.stackTop - stackPointer),
      frames: this.memory.copy(this.stack.top, Address.framesEnd - this.stack.top),
    }
  }

  /** Gives up the stacks in memory, if they are this process's, without saving them. */
  forget(process: P): void {
    if (process === this.#current) this.#current = undefined
  }
}
