import type { DatabaseRef } from './marks.ts'
import type { OwnedDatabases } from './owned-databases.ts'
import type { Source } from './source.ts'

const PER_SOURCE = 2
const IN_ALL = 4

/** Copies made ahead, while tests run, of the sources that are in repeated use. */
export class ReadyCopies {
  readonly #databases: OwnedDatabases
  /** Oldest first. */
  #ready: Array<{ source: Source; copy: Promise<DatabaseRef | undefined> }> = []
  readonly #used = new WeakSet<Source>()

  constructor(databases: OwnedDatabases) {
    this.#databases = databases
  }

  /** `expectsMore` is false where the next reset will probably need no copy. */
  async take(source: Source, expectsMore: boolean): Promise<DatabaseRef> {
    const index = this.#ready.findIndex((each) => each.source === source)
    const copy = index < 0 ? this.#copy(source) : this.#ready.splice(index, 1)[0].copy
    // Most layers of a template are copied only once.
    if (expectsMore && this.#used.has(source)) this.#refill(source)
    this.#used.add(source)
    // What made an early copy fail may be over by now.
    return (await copy) ?? this.#copy(source)
  }

  forget(source: Source): void {
    for (const each of this.#ready) if (each.source === source) this.#drop(each.copy)
    this.#ready = this.#ready.filter((each) => each.source !== source)
  }

  #refill(source: Source): void {
    while (this.#ready.filter((each) => each.source === source).length < PER_SOURCE)
      this.#ready.push({ source, copy: this.#copy(source).catch(() => undefined) })
    for (const { copy } of this.#ready.splice(0, this.#ready.length - IN_ALL)) this.#drop(copy)
  }

  #copy(source: Source): Promise<DatabaseRef> {
    return this.#databases.copy(source, 'ready')
  }

  #drop(copy: Promise<DatabaseRef | undefined>): void {
    copy.then((database) => database && this.#databases.drop(database))
  }
}
