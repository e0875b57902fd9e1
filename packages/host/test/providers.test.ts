import { resolve } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { assertWholeServer, chooseProvider, hostKeyOf, sandboxed } from '../src/providers.ts'
import { chooseForSaved } from '../src/saved-choice.ts'

const SERVER = 'postgres://nowhere.invalid'
const [OPTION, VARIABLE] = [resolve('option'), resolve('variable')]

function setVariables(variables: Record<string, string>) {
  for (const name of ['BINARIES', 'SERVER_URL', 'POSTGRES']) vi.stubEnv(`MAYFLY_${name}`, variables[name])
}
afterEach(() => vi.unstubAllEnvs())

test.each([
  [{ binaries: 'option' }, { BINARIES: VARIABLE }, { binaries: OPTION }],
  [{ binaries: 'option' }, { SERVER_URL: SERVER, POSTGRES: '15' }, { binaries: OPTION }],
  [{ server: SERVER }, { BINARIES: VARIABLE }, { server: SERVER }],
  [{}, { BINARIES: 'variable', POSTGRES: '15' }, { binaries: VARIABLE, postgres: 15 }],
  [{ postgres: 16 }, { BINARIES: VARIABLE }, { binaries: VARIABLE, postgres: 16 }],
  [{ binaries: false }, { BINARIES: VARIABLE }, { postgres: 19 }],
  [{}, { BINARIES: '' }, { postgres: 19 }],
  [{ binaries: false }, { BINARIES: VARIABLE, SERVER_URL: SERVER }, { server: SERVER }],
  [{ server: false }, { BINARIES: VARIABLE, SERVER_URL: SERVER }, { binaries: VARIABLE }],
])('the options %j with the variables %j', (options, variables, choice) => {
  setVariables(variables)
  expect(chooseProvider(options)).toEqual(choice)
})

test('a server and binaries of equal rank are refused', () => {
  setVariables({ BINARIES: VARIABLE, SERVER_URL: SERVER })
  expect(() => chooseProvider({})).toThrow(/MAYFLY_SERVER_URL and MAYFLY_BINARIES.*Unset one/)
  expect(() => chooseProvider({ server: SERVER, binaries: OPTION })).toThrow(/"server" and "binaries".*Leave one out/)
})

test('each installation has one host', () => {
  setVariables({})
  const key = (options, thread = 'main') => hostKeyOf(chooseProvider(options), thread)
  expect(key({ binaries: OPTION })).toBe(key({ binaries: 'option', postgres: 16 }, 'worker'))
  expect(
    new Set([{ binaries: OPTION }, { binaries: VARIABLE }, { postgres: 16 }, {}].map((each) => key(each))).size,
  ).toBe(4)
})

test('what needs the engine never gets the binaries of the variable', async () => {
  setVariables({ BINARIES: VARIABLE })
  const saved = { postgres: 18, locale: 'C' }
  expect(sandboxed()).toEqual({ wanted: 19, postgres: 19 })
  expect(await chooseForSaved('file', saved, {})).toEqual({ postgres: 18 })
  await expect(chooseForSaved('file', saved, { binaries: OPTION })).rejects.toThrow(/"binaries".*saved file/)
  expect(() => assertWholeServer('--data', {})).toThrow(/--data needs the embedded engine.*Unset MAYFLY_BINARIES/)
  expect(() => assertWholeServer('--data', { binaries: OPTION })).toThrow(/Leave out --binaries/)
  expect(() => assertWholeServer('--data', { binaries: false })).not.toThrow()
})
