/** What the SQL matchers load when one of them is first used. It leaves out the formatter. */
export { extract } from '../extract.ts'
export { selectedColumns } from './selected-columns.ts'
export { faultsAgainst, syntaxFaults } from './validity.ts'
