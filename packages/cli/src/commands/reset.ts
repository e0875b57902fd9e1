import type { AddCommand } from '../command.ts'
import { parseText } from '../flag-values.ts'

export const addReset: AddCommand = (program) => {
  program
    .command('reset')
    .summary('return a running Mayfly database to its starting state')
    .description('Resets the Mayfly database at a URL. Any other server is refused, and is sent no SQL.')
    .argument('[url]', "the URL, with the database's own password (default: DATABASE_URL)", parseText)
    .action(async (url: string | undefined) => {
      const { runReset } = await import('../actions/reset.ts')
      await runReset(url)
    })
}
