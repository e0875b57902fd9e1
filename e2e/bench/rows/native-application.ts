import { applicationSuite } from '../against-native.ts'
import { NATIVE_VERSION } from '../measure.ts'

export default async function* () {
  yield {
    work: `On ${NATIVE_VERSION}: the application suite`,
    ...(await applicationSuite(NATIVE_VERSION)),
    reach: 1 / 1.4,
  }
}
