import type { Migration } from '../folders/migration.ts'
import type { Findings } from './finding.ts'
import type { Inputs } from './inputs.ts'

/** Warns of what each folder's own tool would refuse or pass over, leaving out migrations that are not recent. */
export async function reportObjections({ sources, recent, changes }: Inputs, findings: Findings): Promise<void> {
  for (const { path, plan } of sources) {
    const owners = new Map(
      plan.migrations.flatMap((migration) => filesOf(migration).map((file) => [file, migration] as const)),
    )
    await findings.attempt(path, () => {
      for (const { rule, message, location } of plan.objections?.() ?? []) {
        const owner = owners.get(location.file)
        const isChanged = changes?.hasFile(location.file)
        if (owner ? recent.has(owner) : (isChanged ?? true)) findings.add('warning', rule, message, location)
      }
    })
  }
}

function filesOf({ file, down }: Migration): string[] {
  return [file, ...(down?.scripts.map(({ start }) => start.file) ?? [])]
}
