import assert from 'node:assert/strict'
import { after, describe, test } from 'node:test'
import { createTestDb } from 'mayflydb'
import { FAULTS, RACES, SCHEMA } from './cases.js'
import { DRIVERS } from './drivers.js'

async function testPair(code, explore, { faulty, mended }) {
  const error = await explore(faulty).catch((thrown) => thrown)
  assert.equal(error.code, code, error.stack ?? JSON.stringify(error))
  const again = await explore(faulty, { replay: error.replay }).catch((thrown) => thrown)
  assert.deepEqual([again.code, again.cause?.message], [code, error.cause.message])
  assert.equal((await explore(mended)).complete, true)
}

describe(process.env.DRIVER, async () => {
  const db = await createTestDb({ schema: SCHEMA })
  const { run, close } = await DRIVERS[process.env.DRIVER](db.url)
  after(async () => {
    await close()
    await db.close()
  })

  for (const [title, pair] of Object.entries(RACES)) {
    const explore = (operation, options) =>
      db.exploreRaces([() => run(operation, 0), () => run(operation, 1)], () => pair.check(db), options)
    test(title, () => testPair('MAYFLY_RACE_FOUND', explore, pair))
  }
  for (const [title, pair] of Object.entries(FAULTS)) {
    const explore = (operation, options) =>
      db.exploreFaults(
        () => run(operation),
        () => pair.check(db),
        options,
      )
    test(title, () => testPair('MAYFLY_FAULT_FOUND', explore, pair))
  }
})
