/** A template holds a few MB, and an inline function makes a new one for each call, so only the most recent stay. */
const CAPACITY = 32

/** Remembers what was built, by key. Callers who ask at once share one build, and a failed one is forgotten. */
export class RecentlyUsed<T> {
  /** In order of last use. */
  readonly #values = new Map<string, Promise<T>>()

  get(key: string, build: () => Promise<T>): Promise<T> {
    const values = this.#values
    let value = values.get(key)
    if (!value) {
      value = build()
      value.catch(() => values.delete(key))
    }
    values.delete(key)
    values.set(key, value)
    if (values.size > CAPACITY) values.delete(values.keys().next().value as string)
    return value
  }

  forget(key: string): void {
    this.#values.delete(key)
  }
}
