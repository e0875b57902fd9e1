/** ICU's older names for the collation options of a language tag. The table that tells ICU this is not in the image. */
const KEYWORDS: Record<string, string> = {
  ka: 'colAlternate',
  kb: 'colBackwards',
  kc: 'colCaseLevel',
  kf: 'colCaseFirst',
  kk: 'colNormalization',
  kn: 'colNumeric',
  kr: 'colReorder',
  ks: 'colStrength',
  kv: 'kv',
}

const VALUES = new Map([
  ['', 'yes'],
  ['true', 'yes'],
  ['false', 'no'],
  ['level1', 'primary'],
  ['level2', 'secondary'],
  ['level3', 'tertiary'],
  ['level4', 'quaternary'],
  ['identic', 'identical'],
  ['noignore', 'non-ignorable'],
])

/** `und-u-ks-level2` becomes `und@colStrength=secondary`. Undefined for a name that has no such options. */
export function toLegacyLocale(tag: string): string | undefined {
  const [language, extension] = tag.toLowerCase().split('-u-')
  const options = [...(extension ?? '').matchAll(/\b(k[a-z])\b((?:-\w{3,})*)/g)].filter(([, key]) => key in KEYWORDS)
  const keywords = options.map(([, key, value]) => `${KEYWORDS[key]}=${VALUES.get(value.slice(1)) ?? value.slice(1)}`)
  return keywords.length > 0 ? `${language.replaceAll('-', '_')}@${keywords.join(';')}` : undefined
}
