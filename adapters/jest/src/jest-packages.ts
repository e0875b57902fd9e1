import { realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { MayflyError } from '@mayfly/base'

export type JestConfig = Record<string, unknown>

/** What is used of the package `jest-config`. */
export interface ConfigPackage {
  defaults: { cacheDirectory: string }
  constants: { JEST_CONFIG_EXT_ORDER: string[] }
  readInitialOptions(
    config: undefined,
    options: { packageRootOrConfig: string; readFromCwd: boolean },
  ): Promise<{ config: JestConfig }>
}

/** A strict package manager shows each package only its own dependencies. */
const WAY_TO_CONFIG = ['jest', 'jest-cli', 'jest-config']

/** Loads modules as the running Jest's `jest-config` does, which depends on `jest-circus` and `glob`. */
export function requireOfJest(folder: string): NodeJS.Require {
  for (const start of [() => realpathSync(process.argv[1]), () => join(folder, 'package.json')]) {
    try {
      return createRequire(WAY_TO_CONFIG.reduce((from, name) => createRequire(from).resolve(name), start()))
    } catch {
      // Another program may have started Jest.
    }
  }
  const message = 'mayflydb/jest-config needs the package "jest". Install it with: npm install --save-dev jest'
  throw new MayflyError('MAYFLY_MISSING_PEER', message)
}
