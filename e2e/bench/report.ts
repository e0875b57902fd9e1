import type { Comparison } from './measure.ts'

const SIGNIFICANT_DIGITS = 3
const Chart = { width: 900, labelWidth: 470, rowHeight: 22, barHeight: 14, margin: 30, lowest: 0.1, highest: 1000 }
const Colour = { met: '#2b7a4b', missed: '#b5482a', ink: '#222', grid: '#ccc' }

const figure = (value: number): string =>
  value.toLocaleString('en-US', { maximumSignificantDigits: SIGNIFICANT_DIGITS })
const ratioOf = ({ mayfly, theirs }: Comparison): number => theirs / mayfly
const isMet = (comparison: Comparison): boolean => ratioOf(comparison) >= comparison.reach
const inWords = (ratio: number): string => (ratio >= 1 ? `${figure(ratio)}× less` : `${figure(1 / ratio)}× as much`)

export const TABLE_HEAD =
  '| Work | Mayfly | Beside | Theirs | Mayfly takes | Aim | Met |\n|---|--:|---|--:|--:|--:|---|'

export function tableRow(comparison: Comparison): string {
  const { work, unit, mayfly, peer, theirs, reach } = comparison
  const aim = reach === 1 ? 'no more' : inWords(reach)
  const cells = [
    work,
    `${figure(mayfly)} ${unit}`,
    peer,
    `${figure(theirs)} ${unit}`,
    inWords(ratioOf(comparison)),
    aim,
    isMet(comparison) ? 'yes' : 'no',
  ]
  return `| ${cells.join(' | ')} |`
}

/** Each ratio as a bar on a logarithmic scale, with a tick at its aim. */
export function chart(comparisons: Comparison[]): string {
  const { width, labelWidth, rowHeight, barHeight, margin, lowest, highest } = Chart
  const height = comparisons.length * rowHeight + 2 * margin
  const x = (ratio: number): number =>
    Math.round(labelWidth + (Math.log(ratio / lowest) / Math.log(highest / lowest)) * (width - labelWidth - margin))
  const text = (left: number, top: number, anchor: string, content: string): string =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}">${content}</text>`
  const line = (left: number, top: number, bottom: number, colour: string): string =>
    `<path d="M${left} ${top}V${bottom}" stroke="${colour}"/>`

  const parts = [
    text(width - margin, margin / 2, 'end', 'Theirs ÷ Mayfly’s; further right is better; the tick is the aim'),
  ]
  for (let ratio = lowest; ratio <= highest; ratio *= 10) {
    parts.push(
      line(x(ratio), margin, height - margin, Colour.grid),
      text(x(ratio), height - margin / 2, 'middle', `${figure(ratio)}×`),
    )
  }
  for (const [index, comparison] of comparisons.entries()) {
    const top = margin + index * rowHeight
    const [start, end] = [x(1), x(ratioOf(comparison))].sort((a, b) => a - b)
    parts.push(
      text(labelWidth - margin / 3, top + barHeight - 2, 'end', `${comparison.work} / ${comparison.peer}`),
      `<rect x="${start}" y="${top}" width="${end - start}" height="${barHeight}" fill="${isMet(comparison) ? Colour.met : Colour.missed}"/>`,
      line(x(comparison.reach), top - 2, top + barHeight + 2, Colour.ink),
    )
  }
  const style = `font-family="sans-serif" font-size="12" fill="${Colour.ink}" style="background:#fff"`
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" ${style}>\n<title>Benchmark ratios</title>\n${parts.join('\n')}\n</svg>\n`
}
