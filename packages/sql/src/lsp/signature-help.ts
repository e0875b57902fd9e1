import type { SignatureHelp, SignatureInformation } from 'vscode-languageserver'
import { type Lexeme, lexemesOf } from '../source/lexemes.ts'
import { type Catalog, describeRoutine, type Routine } from './catalog.ts'
import { type Cursor, qualifiersOf } from './cursor.ts'

/** The overloads of the innermost call around the cursor, and which argument it is in. */
export function signatureHelp({ code, passed }: Cursor, catalog: Catalog): SignatureHelp | null {
  for (const { index, commas } of openBrackets(code.slice(0, passed)).reverse()) {
    const name: Lexeme | undefined = code[index - 1]
    if (name?.kind !== 'name' || code[index].text !== '(') continue
    const signatures = catalog.overloads([...qualifiersOf(code, index - 1), name.text]).map(signatureOf)
    if (signatures.length === 0) continue
    const fitting = signatures.findIndex(({ parameters = [] }) => parameters.length > commas)
    return { signatures, activeSignature: Math.max(fitting, 0), activeParameter: commas }
  }
  return null
}

/** The brackets that these lexemes leave open, outermost first. */
function openBrackets(code: Lexeme[]): { index: number; commas: number }[] {
  const open: { index: number; commas: number }[] = []
  for (const [index, { kind, text }] of code.entries()) {
    if (kind !== 'other') continue
    if (text === '(' || text === '[') open.push({ index, commas: 0 })
    else if (text === ')' || text === ']') open.pop()
    else if (text === ',' && open.length > 0) open[open.length - 1].commas++
  }
  return open
}

function signatureOf(routine: Routine): SignatureInformation {
  const parameters: string[] = []
  let from = 0
  let depth = 0
  for (const { kind, text, start, end } of lexemesOf(`${routine.parameters},`, 0)) {
    if (kind !== 'other') continue
    if (text === '(' || text === '[') depth++
    else if (text === ')' || text === ']') depth--
    else if (text === ',' && depth === 0) {
      parameters.push(routine.parameters.slice(from, start).trim())
      from = end
    }
  }
  const label = describeRoutine(routine)
  // By offsets, since two parameters often have the same text.
  let at = routine.name.length
  const places = parameters.filter(Boolean).map((parameter): [number, number] => {
    const start = label.indexOf(parameter, at)
    at = start + parameter.length
    return [start, at]
  })
  return { label, documentation: routine.comment ?? undefined, parameters: places.map((place) => ({ label: place })) }
}
