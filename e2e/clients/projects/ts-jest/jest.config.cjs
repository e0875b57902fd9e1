const { commandMigrations } = require('mayflydb')
const { withMayfly } = require('mayflydb/jest-config')

const migrations = commandMigrations([process.execPath, 'migrate.cjs'])

module.exports = withMayfly(
  { migrations },
  { preset: 'ts-jest', globalSetup: './global-setup.ts', testTimeout: 60_000 },
)
