/** Boots PostgreSQL once, here, so that no test run has to. The arguments are an image's folder and one for the result. */
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Engine } from '@mayfly/engine'
import { Image, INITIAL_DATABASE } from '@mayfly/postgres-image'
import { BootFile } from '../src/assets.ts'
import { EmbeddedTemplate } from '../src/embedded-template.ts'
import { currentStamp } from './stamp.ts'

const [image, boot] = process.argv.slice(2)
const engine = await Engine.load(new Image(image))
const template = await EmbeddedTemplate.freeze(await engine.boot(), INITIAL_DATABASE)
mkdirSync(boot, { recursive: true })
writeFileSync(join(boot, BootFile.template), await template.export())
writeFileSync(join(boot, BootFile.stamp), JSON.stringify(currentStamp()))
