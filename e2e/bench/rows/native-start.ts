import { overRollback } from '../against-native.ts'
import { NATIVE_VERSION } from '../measure.ts'

export default async function* () {
  const figures = await overRollback(NATIVE_VERSION, { files: 1, tests: 1 }, { rounds: 7, warmUp: 1 })
  yield { work: `On ${NATIVE_VERSION}: a run of one test, with the cache warm`, ...figures, reach: 1 / 1.6 }
}
