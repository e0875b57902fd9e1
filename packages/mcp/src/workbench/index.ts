import type { MessagePort } from 'node:worker_threads'
import type { Call, Report } from '../calls.ts'
import type { Limits } from '../limits.ts'
import type { Project } from './project.ts'
import { Workbench } from './workbench.ts'

export type { Project } from './project.ts'

/** Answers the supervisor's calls, in the thread that it started. */
export function serveWorkbench(port: MessagePort, readProject: () => Project, limits: Limits): void {
  const report = (message: Report): void => port.postMessage(message)
  const workbench = new Workbench(readProject, limits, (allowMs) => report({ allowMs }))
  port.on('message', async (call: Call) => report({ answer: await workbench.answer(call) }))
}
