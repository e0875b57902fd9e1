import { ResumerNames, SLOT_MODULE } from './manifest.ts'

/** What resumers share with the code that they are copies of. */
export interface ResumerLinkage {
  memory: WebAssembly.Memory
  table: WebAssembly.Table
  readCode(resumer: number): Uint8Array<ArrayBuffer>
}

/** The copies of functions that take up saved frames. Few functions are ever resumed, so each is compiled on demand. */
export class Resumers {
  readonly #linkage: ResumerLinkage
  readonly #loaded = new Map<number, () => void>()

  constructor(linkage: ResumerLinkage) {
    this.#linkage = linkage
  }

  /** Runs the frame at `Control.frame` until it returns or is left again. */
  run(resumer: number): void {
    const resume = this.#loaded.get(resumer) ?? this.#load(resumer)
    resume()
  }

  #load(resumer: number): () => void {
    const { memory, table, readCode } = this.#linkage
    const module = new WebAssembly.Module(readCode(resumer))
    const slots = WebAssembly.Module.imports(module).filter((wanted) => wanted.module === SLOT_MODULE)
    const { exports } = new WebAssembly.Instance(module, {
      [ResumerNames.module]: { [ResumerNames.memory]: memory },
      [SLOT_MODULE]: Object.fromEntries(slots.map(({ name }) => [name, table.get(Number(name))])),
    })
    const resume = exports[ResumerNames.entry] as () => void
    this.#loaded.set(resumer, resume)
    return resume
  }
}
