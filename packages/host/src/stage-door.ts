import { interruptedError, MayflyError } from '@mayfly/base'
import type { StageCommand } from '@mayfly/explore'
import type { Stage, Venue } from '@mayfly/explore/stage'

/** Lets one exploration at a time have a database. Its code loads only when one begins. */
export class StageDoor {
  readonly #venue: Venue
  #current: { id: string; stage?: Stage } | undefined

  constructor(venue: Venue) {
    this.#venue = venue
  }

  get stage(): Stage | undefined {
    return this.#current?.stage
  }

  async call({ exploration, name, args }: StageCommand): Promise<unknown> {
    if (name === 'open') await this.#begin(exploration)
    const current = this.#current
    if (!current?.stage || current.id !== exploration) throw interruptedError()
    let isOver = name === 'close'
    try {
      return await Reflect.apply(current.stage[name], current.stage, args)
    } catch (error) {
      isOver ||= name === 'open'
      throw this.#current === current ? error : interruptedError()
    } finally {
      if (isOver && this.#current === current) this.abandon()
    }
  }

  abandon(): void {
    this.stage?.abandon()
    this.#current = undefined
  }

  async #begin(id: string): Promise<void> {
    if (this.#current) {
      const message = 'This database is being explored already. Await that first, or give each exploration its own.'
      throw new MayflyError('MAYFLY_INVALID_ARGUMENT', message)
    }
    const current: { id: string; stage?: Stage } = { id }
    this.#current = current
    current.stage = new (await import('@mayfly/explore/stage')).Stage(this.#venue)
  }
}
