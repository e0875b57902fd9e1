/** Prometheus's text format, version 0.0.4. */

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8'

/** What follows the metric's name, such as its labels, and the value. */
export type Sample = [suffix: string, value: number]

export function family(
  name: string,
  type: 'counter' | 'gauge' | 'histogram',
  help: string,
  samples: number | Sample[],
): string {
  const lines = (typeof samples === 'number' ? [['', samples]] : samples).map(
    ([suffix, value]) => `${name}${suffix} ${value}\n`,
  )
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`
}

export class Histogram {
  readonly #buckets: Array<{ bound: number; count: number }>
  #count = 0
  #sum = 0

  constructor(bounds: number[]) {
    this.#buckets = bounds.map((bound) => ({ bound, count: 0 }))
  }

  observe(value: number): void {
    this.#count++
    this.#sum += value
    for (const bucket of this.#buckets) if (value <= bucket.bound) bucket.count++
  }

  get samples(): Sample[] {
    return [
      ...this.#buckets.map(({ bound, count }): Sample => [`_bucket{le="${bound}"}`, count]),
      ['_bucket{le="+Inf"}', this.#count],
      ['_sum', this.#sum],
      ['_count', this.#count],
    ]
  }
}
