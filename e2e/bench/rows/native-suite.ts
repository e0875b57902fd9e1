import { overRollback } from '../against-native.ts'
import { NATIVE_VERSION } from '../measure.ts'
import { SMALL_SUITE } from '../suite.ts'

export default async function* () {
  yield {
    work: `On ${NATIVE_VERSION}: the small suite`,
    ...(await overRollback(NATIVE_VERSION, SMALL_SUITE)),
    reach: 1 / 1.3,
  }
}
