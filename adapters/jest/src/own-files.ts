import { fileURLToPath } from 'node:url'

const besideThisFile = (name: string): string => fileURLToPath(new URL(name, import.meta.url))

export const FILE_SETUP: string = besideThisFile('jest-file-setup.cjs')
export const TEST_RUNNER: string = besideThisFile('jest-test-runner.cjs')

/** Changes the list itself: the configuration around it is frozen, and Jest has yet to read it. */
export function putFileSetupFirst(setupFiles: string[]): void {
  setupFiles.splice(0, setupFiles.length, FILE_SETUP, ...setupFiles.filter((file) => file !== FILE_SETUP))
}
