/** The ICU in the binary has only the root order. A language with rules of its own is sorted by Node's. */

/** Languages that ICU knows to have no rules. The binary sorts those, faster, and with every option. */
const ROOT_ORDER = /^(und|ca|de|en|fr(?!-(\w{4}-)?CA)|ga|id|it|lb|ms|nl|pt|sw|xh|zu)\b/
/** ICU sorts Cantonese as Chinese, but `Intl` does not list it. */
const CANTONESE = /^yue(?:-(Hans)|-[A-Z][a-z]{3})?\b/
const SENSITIVITIES: Record<string, Intl.CollatorOptions['sensitivity']> = {
  level1: 'base',
  level2: 'accent',
  level3: 'variant',
}
/** A tag's options that `Intl.Collator` has no way to ask for. */
const BEYOND_INTL = ['kb', 'kr', 'kv', 'vt']

export interface IcuLocale {
  /** Left out where the binary does the sorting. */
  tailoring?: { tag: string; options: Intl.CollatorOptions }
  /** What the name asks for and does not get. */
  ignored: string[]
}

/** For a language tag such as `sv-SE-u-ks-level2`, which is what PostgreSQL makes of any name. */
export function resolveIcuLocale(name: string): IcuLocale {
  // The first use of Intl takes milliseconds.
  if (ROOT_ORDER.test(name) && !name.includes('-u-')) return { ignored: [] }
  const locale = parse(name)
  if (!locale) return { ignored: [] }
  const extension = /-u(-.*?)(-.-|$)/.exec(locale.toString())?.[1] ?? ''
  const keywords = new Map(
    [...extension.matchAll(/-(\w\w)\b((?:-\w{3,})*)/g)].map(([, key, value]) => [key, value.slice(1) || 'true']),
  )
  const named = (keys: string[]): string[] =>
    keys.filter((key) => keywords.has(key)).map((key) => `the option ${key}-${keywords.get(key)}`)
  const type = keywords.get('co') ?? 'standard'
  const inBinary = { ignored: named(['va']) }
  if (ROOT_ORDER.test(locale.baseName) && type === 'standard') return inBinary

  const language = locale.baseName.replace(CANTONESE, (_, simplified) => (simplified ? 'zh-Hans' : 'zh-Hant'))
  if (!isSupported(language) && type === 'standard')
    return isSupported('sv') ? inBinary : { ignored: ["the language's rules, as this Node was built without them"] }

  const strength = keywords.get('ks') ?? 'level3'
  const caseLevel = keywords.get('kc') === 'true'
  const options: Intl.CollatorOptions = {
    usage: type === 'search' ? 'search' : 'sort',
    sensitivity: caseLevel && strength === 'level1' ? 'case' : (SENSITIVITIES[strength] ?? 'variant'),
    ignorePunctuation: keywords.has('ka') ? keywords.get('ka') === 'shifted' : undefined,
    numeric: locale.numeric,
    caseFirst: locale.caseFirst as Intl.CollatorOptions['caseFirst'],
  }
  // Intl would take the machine's own language for one that it does not know. English has the root order.
  const tag = new Intl.Locale(isSupported(language) ? language : 'en', { collation: locale.collation }).toString()
  const lacking = [
    ...(strength in SENSITIVITIES ? [] : ['ks']),
    ...(caseLevel && strength !== 'level1' ? ['kc'] : []),
    ...BEYOND_INTL,
  ]
  return { tailoring: { tag, options }, ignored: named(lacking) }
}

const isSupported = (tag: string): boolean => Intl.Collator.supportedLocalesOf(tag).length > 0

/** PostgreSQL has already warned of a name that is no language tag. */
function parse(name: string): Intl.Locale | undefined {
  try {
    return new Intl.Locale(name)
  } catch {
    return undefined
  }
}
