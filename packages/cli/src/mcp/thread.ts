/** The program of the thread in which `mayfly mcp` does its work. */
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { serveWorkbench } from '@mayfly/mcp/workbench'
import { confineReading } from '@mayfly/script'
import { limitsOf } from './flags.ts'
import { readProject } from './read-project.ts'

confineReading(process.cwd())
serveWorkbench(parentPort as MessagePort, () => readProject(workerData), limitsOf(workerData))
