import { mayfly } from 'mayflydb/vitest/plugin'

export default { plugins: [mayfly()], test: { testTimeout: 60_000, hookTimeout: 60_000 } }
