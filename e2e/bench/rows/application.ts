import { applicationSuite } from '../against-native.ts'

export default async function* () {
  yield { work: 'The application suite', ...(await applicationSuite()), reach: 1 / 1.5 }
}
