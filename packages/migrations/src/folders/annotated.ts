import { basename } from 'node:path'
import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { fileMatches } from '@mayfly/script'
import { ANNOTATED_TOOLS, type AnnotatedTool } from './annotated-tools.ts'
import type { Folder } from './folder.ts'
import type { Migration, MigrationPart, MigrationSet } from './migration.ts'
import { assertDistinct } from './ordering.ts'
import { readSections, type Section } from './sections.ts'
import { statementsOf } from './transactions.ts'

const ANY_SIGNATURE = new RegExp(ANNOTATED_TOOLS.map(({ signature }) => signature.source).join('|'), 'im')

/** goose, dbmate, sql-migrate and node-pg-migrate, told apart by the comments in their files. */
export function readAnnotated(folder: Folder): MigrationSet | undefined {
  for (const name of folder.top(/\.sql$/i)) {
    const tool = toolOf(folder.resolve(name))
    if (!tool?.files.test(name)) continue
    const names = folder.top(tool.files).sort(tool.compare)
    if (tool.versionOf) assertDistinct(folder, tool.name, names, tool.versionOf)
    return { tool: tool.name, migrations: names.map((each) => readMigration(folder.resolve(each), tool)) }
  }
  return undefined
}

/** The same for one file by itself, whose down part must not run either. */
export function readAnnotatedFile(file: string): MigrationSet | undefined {
  const tool = toolOf(file)
  return tool && { tool: tool.name, migrations: [readMigration(file, tool)] }
}

function toolOf(file: string): AnnotatedTool | undefined {
  if (!fileMatches(file, ANY_SIGNATURE)) return undefined
  return ANNOTATED_TOOLS.find(({ signature }) => fileMatches(file, signature))
}

function readMigration(file: string, tool: AnnotatedTool): Migration {
  const invalid = (message: string, location?: Position): MayflyError =>
    new MayflyError('MAYFLY_INVALID_MIGRATION', message, { location })
  const sections = readSections(file, tool.markers)
  const groups: Record<string, Section[]> = { preamble: [], up: [], down: [] }
  let direction = 'preamble'
  for (const section of sections) {
    if (/\+goose\s+envsub\w*\s+on/i.test(section.marker)) {
      const message = 'ENVSUB takes values from the environment of goose. Run goose itself with commandMigrations().'
      throw invalid(message, section.script.start)
    }
    direction = /\b(up|down)\b/i.exec(section.marker)?.[1]?.toLowerCase() ?? direction
    groups[direction]?.push(section)
  }
  const { preamble = [], up = [], down = [] } = groups
  if (tool.requiredMarker) {
    const [stray] = statementsOf(preamble.map(({ script }) => script))
    if (stray || up.length === 0) {
      throw invalid(`${tool.name} needs "${tool.requiredMarker}" before the SQL of ${file}. Add it.`, stray?.position)
    }
  }
  const markersOf = (group: Section[]): string[] => group.map(({ marker }) => marker)
  const part = (group: Section[]): MigrationPart =>
    tool.part(
      group.map(({ script }) => script),
      markersOf(group),
      markersOf(sections),
    )
  return {
    name: basename(file),
    file,
    up: part(up.length > 0 ? up : preamble),
    down: down.length > 0 ? part(down) : undefined,
  }
}
