import type { openEntrance } from '@mayfly/host'
import type { Service } from './service.ts'

export type Entrance = Awaited<ReturnType<typeof openEntrance>>

interface PortChoice {
  /** The user's. */
  port: number | undefined
  memory: Service['memory']
  tell(news: string): void
}

/** Listens on the port that was asked for, or else on the last start's. If that is taken, another serves this once. */
export async function onUsualPort(
  listen: (port: number | undefined) => Promise<Entrance>,
  { port, memory, tell }: PortChoice,
): Promise<Entrance> {
  const usual = port === undefined ? memory?.login.port : undefined
  if (usual !== undefined) {
    return listen(usual).catch(async () => {
      const entrance = await listen(undefined)
      tell(`port ${usual}, which this folder had, is not free; using ${entrance.port} this time`)
      return entrance
    })
  }
  const entrance = await listen(port)
  try {
    memory?.rememberPort(entrance.port)
    return entrance
  } catch (error) {
    entrance.close()
    throw error
  }
}
