import { NATIVE_VERSION } from '../measure.ts'
import { seedGrowth } from '../seed-growth.ts'

export default async function* () {
  yield await seedGrowth(`On ${NATIVE_VERSION}: one test and its reset`)
}
