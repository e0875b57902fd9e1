import { closedError } from '@mayfly/base'
import type { StageCommand } from '@mayfly/explore'
import { type InstrumentCommands, type Session, type Transport, untilQuiet } from '@mayfly/session'
import type { Locale, Startup, Template } from '@mayfly/wire'
import type { CloseOptions, HostedDatabase } from '../host.ts'
import { SessionGroup } from '../session-group.ts'
import { type HostClient, idOf } from './host-client.ts'
import type { DatabaseId, Opened } from './host-service.ts'
import { SocketChannel } from './socket-channel.ts'

/** A database on another thread's host. That host sees this thread's in-process clients as clients of its URL. */
export class RemoteDatabase implements HostedDatabase {
  readonly name: string
  readonly password: string
  readonly port: number
  readonly certificate: string | undefined
  readonly instruments: InstrumentCommands
  readonly #host: HostClient
  readonly #id: DatabaseId
  readonly #sessions: SessionGroup
  #closed = false

  constructor(host: HostClient, { password, port, certificate, ...id }: Opened) {
    this.name = id.name
    this.password = password
    this.certificate = certificate
    this.port = port
    this.#host = host
    this.#id = id
    this.#sessions = new SessionGroup(id.name, {
      connect: async ({ startup }, peer, connected) =>
        connected(new SocketChannel({ port, password: id.key }, startup, peer)),
    })
    // Commands whose names start with `await` give promises. The rest answer at once, as they do in this thread.
    const send = (command: string, args: unknown[]): unknown =>
      command.startsWith('await')
        ? host.link.call('instrument', [id, command, args], command !== 'awaitBreakpoint')
        : host.blockingLink.call('instrument', [id, command, args])
    this.instruments = new Proxy({} as InstrumentCommands, {
      get:
        (_, command: string) =>
        (...args: unknown[]) =>
          send(command, args),
    })
  }

  get isOpen(): boolean {
    return !this.#closed
  }

  assertOpen(): void {
    if (this.#closed) throw closedError(this.name)
  }

  expectOutsiders(): void {
    // Its host's thread runs no test, and so is never blocked.
  }

  openSession(startup: Startup, transport: Transport): Session {
    return this.#sessions.open(startup, transport)
  }

  cancel(pid: number, secret: number): void {
    this.#sessions.cancel(pid, secret)
  }

  countLogins(): Promise<number> {
    return this.#host.call('countLogins', this.#id)
  }

  async snapshot({ quiet = false } = {}): Promise<Template> {
    if (quiet) await untilQuiet(() => this.#host.call('silence', this.#id))
    return this.#host.template(await this.#host.call('snapshot', this.#id))
  }

  save(path: string, locale: Locale): Promise<void> {
    return this.#host.call('save', this.#id, path, locale)
  }

  reset(template: Template): Promise<void> {
    return this.#host.call('reset', this.#id, idOf(template))
  }

  stage(command: StageCommand): Promise<unknown> {
    return this.#host.call('stage', this.#id, command)
  }

  async close(options: CloseOptions = {}): Promise<void> {
    if (this.#closed) return
    this.#closed = true
    this.#sessions.close(options)
    // It has gone with a host that is lost.
    await Promise.race([this.#host.lost, this.#host.call('close', this.#id, options)])
  }
}
