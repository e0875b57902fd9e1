import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor'
import { ENTRIES, ROOT } from '../package/entries.ts'

const declarationsOf = (name: string): string => join(ROOT, 'dist', `${name}.d.mts`)
const SILENT = { default: { logLevel: ExtractorLogLevel.None } }
/** Not constants, which only lend a type to something that is exported. Exporting one would add to the code. */
const UNEXPORTED_TYPE = /^(?:interface|type|enum|(?:abstract )?class) (\w+)/gm

/** The types in a report that users meet in signatures, but cannot import. */
export function forgottenExports(report: string): string[] {
  const names = Array.from(report.matchAll(UNEXPORTED_TYPE), ([, name]) => name)
  return names.filter((name) => !report.includes(`export default ${name};`))
}

/** API Extractor's report on each subpath, by file name. It includes the types that exports only refer to. */
export function typeReports(): Array<[string, string]> {
  const folder = mkdtempSync(join(tmpdir(), 'mayfly-surface-'))
  try {
    const configs = ENTRIES.map(({ name }) => configFor(name, folder))
    const compilerState = CompilerState.create(configs[0])
    return configs.map((config) => {
      Extractor.invoke(config, {
        localBuild: true,
        compilerState,
        messageCallback: (message) => {
          message.handled = true
        },
      })
      const [{ fileName }] = config.reportConfigs
      return [fileName, readFileSync(join(folder, fileName), 'utf8')]
    })
  } finally {
    rmSync(folder, { recursive: true })
  }
}

function configFor(name: string, folder: string): ExtractorConfig {
  const compilerOptions = { module: 'nodenext', target: 'es2023', types: ['node'], strict: true, skipLibCheck: true }
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: declarationsOf(name),
      compiler: { overrideTsconfig: { compilerOptions, files: ENTRIES.map((entry) => declarationsOf(entry.name)) } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
      newlineKind: 'lf',
      messages: { extractorMessageReporting: SILENT, tsdocMessageReporting: SILENT },
    },
  })
}
