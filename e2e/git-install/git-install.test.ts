/** Installs the last commit, which npm clones and builds. Changes that are not committed are not tested. */
import { pathToFileURL } from 'node:url'
import { testConsumer } from '../support/consumer.ts'
import { output, ROOT } from '../support/programs.ts'

testConsumer(async () => {
  const commit = await output('git', ['rev-parse', 'HEAD'])
  return [`git+${pathToFileURL(ROOT)}#${commit.trim()}`]
})
