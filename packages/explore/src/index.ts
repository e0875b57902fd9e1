/** The explorers run beside the test. They drive a `Stage`, which runs beside the database's sessions. */
export { exploreFaults } from './faults.ts'
export { stageCaller } from './on-stage.ts'
export { exploreRaces } from './races/explore-races.ts'
export type { StageCommand } from './stage/commands.ts'
export type { Exploration, ExploreOptions, FaultOptions, RaceOptions } from './types.ts'
