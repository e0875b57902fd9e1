import { median } from '../measure.ts'
import { figureFrom } from '../programs.ts'

const RUNS = 5
/** `performance.now()` counts from the start of the process. */
const FIRST_RESULT = `
  assert.deepEqual((await db.query('select 1 as n')).rows, [{ n: 1 }])
  console.log(performance.now())
  await db.close()`

export default async function* () {
  const times = { mayfly: [], pglite: [] }
  for (let run = 0; run < RUNS; run++) {
    times.mayfly.push(
      await figureFrom(`import { createTestDb } from 'mayflydb'; const db = await createTestDb()${FIRST_RESULT}`),
    )
    times.pglite.push(
      await figureFrom(
        `import { PGlite } from '@electric-sql/pglite'; const db = await PGlite.create()${FIRST_RESULT}`,
      ),
    )
  }
  yield {
    work: 'Process start to first result',
    unit: 'ms',
    mayfly: median(times.mayfly),
    peer: 'PGlite.create()',
    theirs: median(times.pglite),
    reach: 10,
  }
}
