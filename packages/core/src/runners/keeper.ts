/**
 * Test runners kill their workers as soon as the tests end. So a database that is to be kept is copied to a process of
 * its own, which all the workers of a project share.
 */
import { spawn } from 'node:child_process'
import { closeSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import type { Backend, Template } from '../backend.ts'
import { cacheDirectory } from '../cache/disk-cache.ts'
import { urlOf } from '../client-config.ts'
import { EmbeddedBackend } from '../embedded/embedded-backend.ts'
import { serveOwnHost } from '../remote/host-thread.ts'
import { type HostAddress, RemoteHost } from '../remote/remote-host.ts'
import { programFor } from '../remote/threads.ts'

export const KEEP_MINUTES = 60
const MS_PER_MINUTE = 60_000
const OWNER_ONLY = 0o600
const STANDARD_OUTPUT = 1

type Keeper = HostAddress & { pid: number }

let started: Promise<Keeper> | undefined

/** Gives the copy's URL, and the keeper's process id unless the backend can keep the copy itself. */
export async function keep(name: string, template: Template, backend: Backend): Promise<{ url: string; pid?: number }> {
  const url = await backend.keep?.(template, KEEP_MINUTES * MS_PER_MINUTE)
  if (url) return { url }
  const bytes = await template.export()
  const copyTo = async (keeper: Keeper): Promise<{ url: string; pid: number }> => {
    const host = await RemoteHost.connect(keeper)
    return { url: urlOf(await host.open(name, await host.backend.importTemplate(bytes), {}, true)), pid: keeper.pid }
  }
  const directory = cacheDirectory()
  const file = directory && join(directory, 'keeper.json')
  try {
    return await copyTo(JSON.parse(readFileSync(file as string, 'utf8')))
  } catch {
    // There is none, or it has ended, or it is of another build.
    started ??= startKeeper()
    const keeper = await started
    try {
      mkdirSync(directory as string, { recursive: true })
      writeFileSync(file as string, JSON.stringify(keeper), { mode: OWNER_ONLY })
    } catch {
      // Then the next worker starts one of its own.
    }
    return copyTo(keeper)
  }
}

async function startKeeper(): Promise<Keeper> {
  const child = spawn(process.execPath, ['-e', programFor('runKeeper')], {
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  })
  child.on('error', () => {}).unref()
  return (await json(child.stdout)) as Keeper
}

export async function runKeeper(): Promise<void> {
  const { server, address } = await serveOwnHost(new EmbeddedBackend())
  const timer = setTimeout(() => process.exit(), KEEP_MINUTES * MS_PER_MINUTE)
  server.on('connection', () => timer.refresh())
  writeFileSync(STANDARD_OUTPUT, JSON.stringify({ ...address, pid: process.pid }))
  closeSync(STANDARD_OUTPUT)
}
