/** What `pg` can bind. Spelled out, since `unknown` would leave a function's `index` without a type. */
export type Value = string | number | bigint | boolean | object | null | undefined

/**
 * What `db.generate` puts in some columns: a value, or a function of the row's index, which counts from 0.
 * `undefined` leaves the choice to Mayfly.
 *
 * @example
 * await db.generate('account', 3, { plan: 'free', name: (index) => `Account ${index}` })
 */
export type Overrides = { readonly [column: string]: ((index: number) => unknown) | Value }
