/** Boots PostgreSQL once, here, so that no test run has to. */
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { Engine } from '@mayfly/engine'
import { INITIAL_DATABASE } from '@mayfly/postgres-image'
import { bootFilePath } from '../src/boot-file.ts'
import { EmbeddedTemplate } from '../src/embedded-template.ts'

const engine = await Engine.load()
const template = await EmbeddedTemplate.freeze(await engine.boot(), INITIAL_DATABASE)
mkdirSync(dirname(bootFilePath()), { recursive: true })
writeFileSync(bootFilePath(), template.serialize())
