import { basename } from 'node:path'
import type { Position } from '@mayfly/base'
import { MayflyError } from '@mayfly/base'
import { fileMatches } from '@mayfly/script'
import type { Folder } from '../folder.ts'
import type { Migration, MigrationPart, MigrationSet, Objection } from '../migration.ts'
import { misnamed } from '../objections.ts'
import { assertDistinct } from '../ordering.ts'
import { directionOf, readSections, type Section } from '../sections.ts'
import { statementsOf } from '../transactions.ts'
import { ANNOTATED_TOOLS, type AnnotatedTool } from './tools.ts'

const ANY_MARKER = new RegExp(ANNOTATED_TOOLS.map(({ markers }) => markers.source).join('|'), 'im')

/** goose, dbmate, sql-migrate and node-pg-migrate, told apart by the comments in their files. */
export function readAnnotated(folder: Folder): MigrationSet | undefined {
  for (const name of folder.top(/\.sql$/i)) {
    const tool = toolOf(folder.resolve(name))
    if (!tool?.files.test(name)) continue
    const names = folder.top(tool.files).sort(tool.compare)
    if (tool.versionOf) assertDistinct(folder, tool.name, names, tool.versionOf)
    const files = names.map((each) => folder.resolve(each))
    const strays = folder.top(/\.sql$/i).filter((each) => !tool.files.test(each))
    return {
      ...readFiles(files, tool),
      history: tool.history,
      objections: () => [...misnamed(folder, strays, tool.name, '1_name.sql'), ...objectionsTo(files, tool)],
    }
  }
  return undefined
}

/** The same for one file by itself, whose down part must not run either. It is no history, so it gets no table. */
export function readAnnotatedFile(file: string): MigrationSet | undefined {
  const tool = toolOf(file)
  return tool && { ...readFiles([file], tool), objections: () => objectionsTo([file], tool) }
}

function readFiles(files: string[], tool: AnnotatedTool): MigrationSet {
  return { tool: tool.name, migrations: files.map((file) => readMigration(file, tool)) }
}

function objectionsTo(files: string[], tool: AnnotatedTool): Objection[] {
  return files.flatMap((file) => [...tool.objections(sectionsOf(file, tool), basename(file))])
}

function sectionsOf(file: string, { markers, heedsFirstOnly }: AnnotatedTool): Section[] {
  const seen = new Set<string | undefined>()
  const isFirst = (marker: string): boolean => seen.size < seen.add(directionOf({ marker })).size
  return readSections(file, markers, heedsFirstOnly ? isFirst : undefined)
}

function toolOf(file: string): AnnotatedTool | undefined {
  if (!fileMatches(file, ANY_MARKER)) return undefined
  return ANNOTATED_TOOLS.find(({ signatures }) =>
    signatures.some((lines) => lines.every((line) => fileMatches(file, line))),
  )
}

function readMigration(file: string, tool: AnnotatedTool): Migration {
  const invalid = (message: string, location?: Position): MayflyError =>
    new MayflyError('MAYFLY_INVALID_MIGRATION', message, { location })
  const sections = sectionsOf(file, tool)
  const groups: Record<string, Section[]> = { preamble: [], up: [], down: [] }
  let direction = 'preamble'
  for (const section of sections) {
    if (/\+goose\s+envsub\w*\s+on/i.test(section.marker)) {
      const message = 'ENVSUB takes values from the environment of goose. Run goose itself with commandMigrations().'
      throw invalid(message, section.script.start)
    }
    direction = directionOf(section) ?? direction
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
    historyRow: () => tool.rowOf(basename(file)),
  }
}
