import { MayflyError } from '@mayfly/base'
import { createTestDb } from '@mayfly/core'
import { describe, expect, test } from 'vitest'
import type { Driver } from './drivers/driver.ts'
import { DRIVERS } from './drivers/index.ts'

async function tablesIn(driver: Driver, url: string): Promise<string[]> {
  const session = driver.open(url)
  return Object.keys(await session.describeTables().finally(() => session.end())).sort()
}

describe.each(DRIVERS)('mayfly://NAME with $name', (driver) => {
  test.each(DRIVERS)('lives until it and $name have both ended', async (other) => {
    const url = 'mayfly://shared'
    const [creator, reader] = [driver.open(url), other.open(url)]
    await creator.createTables()
    await creator.insert('author', { name: 'Woolf' })
    expect(await reader.select('author')).toHaveLength(1)
    await creator.end()
    expect(await reader.select('author')).toHaveLength(1)
    await reader.end()
    expect(await tablesIn(driver, url)).toEqual([])
  })

  test('is not kept by a holder that ended without a query', async () => {
    const [unused, creator] = [driver.open('mayfly://unused'), driver.open('mayfly://unused')]
    await creator.createTables()
    await unused.end()
    await creator.end()
    expect(await tablesIn(driver, 'mayfly://unused')).toEqual([])
  })

  test('is apart from other names', async () => {
    const session = driver.open('mayfly://one')
    await session.createTables()
    expect(await tablesIn(driver, 'mayfly://one')).toEqual(['author', 'book'])
    expect(await tablesIn(driver, 'mayfly://another')).toEqual([])
    await session.end()
  })

  test.each(['Mixed_Case', 'with space', 'été/?#'])('names the database %s', async (name) => {
    const session = driver.open(`mayfly://${encodeURIComponent(name)}`)
    expect(await session.raw('select current_database() as name')).toEqual([{ name }])
    await session.end()
  })

  test('attaches to an open TestDb with a role and parameters, and leaves it open', async () => {
    await using db = await createTestDb({ name: 'open', schema: 'create role clerk login' })
    const session = driver.open('mayfly://clerk@open?application_name=till&options=-c%20work_mem%3D5MB')
    expect(
      await session.raw(
        `select user, current_setting('application_name') as app, current_setting('work_mem') as memory`,
      ),
    ).toEqual([{ user: 'clerk', app: 'till', memory: '5MB' }])
    await session.end()
    expect((await db.query('select 1 as one')).rows).toEqual([{ one: 1 }])
  })

  test('fails clearly, and throws nothing uncaught, once its TestDb has closed', async () => {
    const db = await createTestDb()
    const session = driver.open(db)
    await session.createTables()
    await db.close()
    await expect(session.select('author')).rejects.toThrow(/closed|terminat/i)
    await session.end()
  })

  test('refuses a URL without a name at once', () => {
    expect(() => driver.open('mayfly://')).toThrow(MayflyError)
  })
})
