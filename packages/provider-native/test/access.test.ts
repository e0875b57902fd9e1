import { PROTOCOL_3_0 } from '@mayfly/wire'
import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { byIdent } from '../src/access.ts'
import { firstImage } from '../src/first-image.ts'
import { Grounds } from '../src/grounds.ts'
import { packagedInstallation } from '../src/packaged-installation.ts'
import { PrivateServer } from '../src/private-server.ts'

/** Windows's way can be tried on Linux too, where only root may listen on port 113. */
test.for(['socket', 'ident'])('by %s, Mayfly logs in as any role, and nobody else does', async (way, { skip }) => {
  skip(way === 'ident' && !(process.platform === 'linux' && process.getuid() === 0))
  const grounds = new Grounds(packagedInstallation(15))
  onTestFinished(() => grounds.site.close())
  if (way === 'ident') Object.defineProperty(grounds, 'access', { value: byIdent(grounds.site) })
  const image = await firstImage(grounds, 'C')
  const server = new PrivateServer(grounds, grounds.newFolder(0), image)
  await server.restart(image)
  const { port } = server.running.postmaster
  await server.running.asSuperuser((run) => run(`create role "An app" login; alter role postgres password 'changed'`))

  for (const user of ['An app', 'postgres']) {
    const startup = { version: PROTOCOL_3_0, parameters: new Map(Object.entries({ user, database: 'postgres' })) }
    const { loggedIn } = await (await grounds.access).logIn(port, startup)
    loggedIn.socket.destroy()
    expect(Buffer.concat(loggedIn.greeting).toString()).toContain(`session_authorization\0${user}\0`)
    const outsider = new pg.Client({ host: '127.0.0.1', port, user, database: 'postgres', password: 'x' })
    await expect(outsider.connect()).rejects.toMatchObject({ code: '28P01' })
  }
})
