import { TextDecoder } from 'node:util'
import { MayflyError, type Position } from '@mayfly/base'
import { advance, fileScript, readWholeText, startOf } from '@mayfly/script'
import { FLYWAY_PLACEHOLDERS } from '../../placeholders/syntax.ts'
import type { Folder } from '../folder.ts'
import type { MigrationScript } from '../migration.ts'

/** A line that goes on with `&&` or `||` belongs to the one before. */
const SETTING = /^[ \t]*([\w.]+)[ \t]*[=:][ \t]*((?:.*(?:&&|\|\||\\)[ \t]*\n|.*\n(?=[ \t]*(?:&&|\|\|)))*.*)/gm

export interface Setting {
  text: string
  position: Position
}

/** A script, with what the `.sql.conf` beside it says. */
export interface FlywayScript extends MigrationScript {
  settings: Map<string, Setting>
}

export function readFlywayScript(folder: Folder, file: string): FlywayScript {
  const settings = folder.has(`${file}.conf`)
    ? readSettings(folder.resolve(`${file}.conf`))
    : new Map<string, Setting>()
  return {
    ...fileScript(folder.resolve(file), encodingIn(settings.get('encoding'))),
    settings,
    placeholders: flagOf(settings.get('placeholderReplacement')) === false ? undefined : FLYWAY_PLACEHOLDERS,
    condition: settings.get('shouldExecute'),
  }
}

/** Forgives quotes and a remark after the value, which Flyway does not. */
export function flagOf(setting: Setting | undefined): boolean | undefined {
  const word = /^["']?(true|false)\b/i.exec(setting?.text ?? '')?.[1]
  return word === undefined ? undefined : word.toLowerCase() === 'true'
}

function readSettings(file: string): Map<string, Setting> {
  const text = readWholeText(file)
  const settings = new Map<string, Setting>()
  let position = startOf(file)
  for (const { 0: line, 1: key = '', 2: value = '', index } of text.matchAll(SETTING)) {
    position = advance(position, text.slice(position.offset, index + line.length - value.length))
    settings.set(key, { text: value.replace(/\\?\n/g, ' ').trim(), position })
  }
  return settings
}

function encodingIn(setting: Setting | undefined): string | undefined {
  // These say by their first bytes which kind they are.
  if (!setting || /^utf-?(8|16)$/i.test(setting.text)) return undefined
  try {
    return new TextDecoder(setting.text).encoding
  } catch (cause) {
    const message = `The encoding "${setting.text}" is unknown. Save the script as UTF-8, and remove this line.`
    throw new MayflyError('MAYFLY_FILE_ENCODING', message, { cause, location: setting.position })
  }
}
