import { fileURLToPath } from 'node:url'

/** Where the build stores a booted, empty database: beside this file's folder, in the workspace and the package alike. */
export function bootFilePath(): string {
  return fileURLToPath(new URL('../boot/empty.template', import.meta.url))
}
