/** Letters beyond this are in a key only for Chinese, Japanese and Korean, as sorting them all takes a while. */
const ALPHABETS_END = 0x3100
const SYLLABLES_END = 0xd7a4
const EAST_ASIAN = /^(zh|ja|ko)\b/
const MAX_KEY_LENGTH = 32
const LAST_OF_ALL = '\uffff'

/** One of Node's collators, with what PostgreSQL needs beyond comparing. */
export class TailoredCollator {
  readonly compare: (left: string, right: string) => number
  readonly #tag: string
  readonly #options: Intl.CollatorOptions
  #keys: { letters: string[]; compare: TailoredCollator['compare'] } | undefined

  constructor(tag: string, options: Intl.CollatorOptions) {
    this.compare = new Intl.Collator(tag, options).compare
    this.#tag = tag
    this.#options = options
  }

  /**
   * What to hash under a nondeterministic collation: the same for texts that compare as equal, and seldom for others.
   * `Intl` gives no sort keys. So this spells the text anew, each time with the last letter that does not sort past it.
   */
  keyOf(text: string): string {
    this.#keys ??= this.#prepareKeys()
    const { letters, compare } = this.#keys
    let key = ''
    while (key.length < MAX_KEY_LENGTH && compare(key, text) < 0) {
      let [low, high] = [0, letters.length]
      while (low < high) {
        const middle = (low + high) >> 1
        if (compare(key + letters[middle], text) <= 0) low = middle + 1
        else high = middle
      }
      if (low === 0) break
      key += letters[low - 1]
    }
    return key
  }

  #prepareKeys(): { letters: string[]; compare: TailoredCollator['compare'] } {
    const { compare } = new Intl.Collator(this.#tag, { ...this.#options, sensitivity: 'base' })
    const end = EAST_ASIAN.test(this.#tag) ? SYLLABLES_END : ALPHABETS_END
    const all = Array.from({ length: end }, (_, code) => String.fromCharCode(code))
      .filter((letter) => /[\p{L}\p{N}\p{P}\p{S} ]/u.test(letter) && compare(letter, '') > 0)
      .sort(compare)
    // One that sorts as two, such as `æ`, would lead the spelling astray.
    const letters = all.slice(0, 1)
    for (const letter of all) if (compare(letters.at(-1) + LAST_OF_ALL, letter) < 0) letters.push(letter)
    return { letters, compare }
  }
}
