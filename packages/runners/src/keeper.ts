/**
 * Test runners kill their workers as soon as the tests end. So a database that is to be kept is copied to a process of
 * its own, which all the workers of a project share. There is one for each version of PostgreSQL.
 */

import { spawn } from 'node:child_process'
import { closeSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { DEFAULT_POSTGRES, type PostgresVersion, programFor } from '@mayfly/base'
import type { HostedTemplate } from '@mayfly/core'
import { type HostAddress, RemoteHost, serveOwnHost, urlOf } from '@mayfly/host'

export const KEEP_MINUTES = 60
const MS_PER_MINUTE = 60_000
const OWNER_ONLY = 0o600
const STANDARD_OUTPUT = 1

type Keeper = HostAddress & { pid: number }

const started = new Map<PostgresVersion, Promise<Keeper>>()

/** Gives the copy's URL, and the keeper's process id unless a server keeps the copy. */
export async function keep(
  name: string,
  { template, host, postgres = DEFAULT_POSTGRES }: HostedTemplate,
): Promise<{ url: string; pid?: number }> {
  const url = await host.keep(template, KEEP_MINUTES * MS_PER_MINUTE)
  if (url) return { url }
  const bytes = await template.export()
  const copyTo = async (keeper: Keeper): Promise<{ url: string; pid: number }> => {
    const remote = await RemoteHost.connect(keeper)
    return {
      url: urlOf(await remote.open(name, await remote.provider.importTemplate(bytes), {}, true)),
      pid: keeper.pid,
    }
  }
  const directory = (await import('@mayfly/provider-embedded')).cacheDirectory()
  const file = directory && join(directory, `keeper-${postgres}.json`)
  try {
    return await copyTo(JSON.parse(readFileSync(file as string, 'utf8')))
  } catch {
    // There is none, or it has ended, or it is of another build.
    const starting = started.get(postgres) ?? startKeeper(postgres)
    started.set(postgres, starting)
    const keeper = await starting
    try {
      mkdirSync(directory as string, { recursive: true })
      writeFileSync(file as string, JSON.stringify(keeper), { mode: OWNER_ONLY })
    } catch {
      // Then the next worker starts one of its own.
    }
    return copyTo(keeper)
  }
}

async function startKeeper(postgres: PostgresVersion): Promise<Keeper> {
  const child = spawn(process.execPath, ['-e', programFor('runKeeper', String(postgres))], {
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  })
  child.on('error', () => {}).unref()
  return (await json(child.stdout)) as Keeper
}

export async function runKeeper(postgres: PostgresVersion): Promise<void> {
  const { EmbeddedProvider } = await import('@mayfly/provider-embedded')
  const { server, address } = await serveOwnHost(new EmbeddedProvider(postgres))
  const timer = setTimeout(() => process.exit(), KEEP_MINUTES * MS_PER_MINUTE)
  server.on('connection', () => timer.refresh())
  writeFileSync(STANDARD_OUTPUT, JSON.stringify({ ...address, pid: process.pid }))
  closeSync(STANDARD_OUTPUT)
}
