/** Runs one file of rows/, in a process of its own so that no row inherits another's compiled code or garbage. */
const { default: row } = await import(`./rows/${process.argv[2]}.ts`)
for await (const comparison of row()) console.log(JSON.stringify(comparison))
// PGlite's instances keep timers.
process.exit(0)
