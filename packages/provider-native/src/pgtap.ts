/** pgTAP is SQL alone, and the same for every version from 10. So native servers get the engine's copy. */
import { posix } from 'node:path'
import { type FileTree, Image, imageDirectory } from '@mayfly/postgres-image'
import type { AddedFiles } from './shadow.ts'

export const PGTAP_CONTROL = 'pgtap.control'
const OF_PGTAP = /\/extension\/pgtap(\.control|--[^/]+\.sql)$/

let files: AddedFiles | undefined

export function pgtapFiles(): AddedFiles {
  if (files) return files
  const image = new Image(imageDirectory())
  const entries = image
    .readJson<FileTree>(image.manifest.files)
    .flatMap(({ path, extent }) => (extent && OF_PGTAP.test(path) ? [[posix.basename(path), image.read(extent)]] : []))
  files = Object.fromEntries(entries) as AddedFiles
  return files
}
