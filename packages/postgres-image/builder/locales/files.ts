/** What the image has of locales beyond PGlite's own files. */
import { readFileSync } from 'node:fs'
import { constants, gzipSync } from 'node:zlib'
import type { PGlite } from '@electric-sql/pglite'
import { Header } from 'tar'
import { LocaleFile } from '../../src/locale-data.ts'
import { GuestPath } from '../../src/manifest.ts'
import { type Resource, resourceBundle } from './resource-bundle.ts'

const ICU_PACKAGE = 'icudt76l'
const TAR_BLOCK = 512

const same = (names: string): Record<string, string> => Object.fromEntries(names.split(/\s+/).map((name) => [name, '']))
const YES_OR_NO = { yes: 'true', no: 'false' }
/** ICU's names for the options of a collation and for their values, each with its name in a language tag if that differs. */
const OPTIONS: Record<string, [string, Resource]> = {
  colalternate: ['ka', { 'non-ignorable': 'noignore', shifted: '' }],
  colbackwards: ['kb', YES_OR_NO],
  colcasefirst: ['kf', { ...same('lower upper'), no: 'false' }],
  colcaselevel: ['kc', YES_OR_NO],
  collation: ['co', { dictionary: 'dict', gb2312han: 'gb2312', phonebook: 'phonebk', traditional: 'trad' }],
  colnormalization: ['kk', YES_OR_NO],
  colnumeric: ['kn', YES_OR_NO],
  colreorder: ['kr', same('REORDER_CODE')],
  colstrength: [
    'ks',
    { primary: 'level1', secondary: 'level2', tertiary: 'level3', quaternary: 'level4', identical: 'identic' },
  ],
  kv: ['', same('currency punct space symbol')],
  va: ['', same('posix')],
}

const read = (name: string): string => readFileSync(new URL(name, import.meta.url), 'utf8')

/** glibc's locales, by their paths in the image. */
export function glibcFiles(): Array<[string, Uint8Array]> {
  return Object.entries(LocaleFile).map(([name, path]) => [
    path,
    gzipSync(read(`glibc-${name}.txt`), { level: constants.Z_BEST_COMPRESSION }),
  ])
}

/** PGlite's ICU data as a tar file, with the list from which initdb makes collations such as `de-x-icu`, and the options. */
export async function icuData(Database: typeof PGlite): Promise<Blob> {
  const options = (index: number): Resource =>
    Object.fromEntries(Object.entries(OPTIONS).map(([name, option]) => [name, option[index]]))
  const files = new Map<string, Uint8Array>([
    [`${ICU_PACKAGE}/res_index.res`, resourceBundle({ InstalledLocales: same(read('icu-locales.txt').trim()) })],
    [`${ICU_PACKAGE}/keyTypeData.res`, resourceBundle({ keyMap: options(0), typeMap: options(1) })],
  ])
  const { FS } = (await Database.create({ noInitDb: true })).Module
  for (const name of ['LICENSE', `${ICU_PACKAGE}/coll/root.res`, `${ICU_PACKAGE}/coll/ucadata.icu`])
    files.set(name, FS.readFile(`${GuestPath.icu}/${name}`))

  const blocks = [...files].flatMap(([path, content]) => {
    const header = Buffer.alloc(TAR_BLOCK)
    new Header({ path, type: 'File', size: content.length, mode: 0o644, uid: 0, gid: 0, mtime: new Date(0) }).encode(
      header,
    )
    return [header, Buffer.concat([content], Math.ceil(content.length / TAR_BLOCK) * TAR_BLOCK)]
  })
  return new Blob([Buffer.concat([...blocks, Buffer.alloc(2 * TAR_BLOCK)])])
}
