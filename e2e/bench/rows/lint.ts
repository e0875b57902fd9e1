import assert from 'node:assert/strict'
import { parse } from 'libpg-query'
import { lint } from 'mayflydb/sql'
import { race } from '../measure.ts'

const LINES = 1000
const GROWTH = 10
/** What "in step" allows beyond the growth itself. */
const SLACK = 1.5

/** Twenty lines, with one mistake and one line that ends in a space. */
const block = (n: number) => `-- Customers of shop ${n}
create table customer_${n} (
  id bigint generated always as identity primary key,
  email text not null unique check (email like '%@%'),
  region_id int references region (id) on delete set null,
  joined timestamptz not null default now()
);
create index on customer_${n} (lower(email)) where region_id is not null;

select c.id, c.email, count(o.id) as orders,${' '}
  coalesce(sum(o.total), 0) as spent
from customer_${n} c
left join orders o on o.customer_id = c.id and o.state <> 'void'
where c.joined > now() - interval '30 days' and c.region_id in (1, 2, ${n})
group by c.id, c.email
order by spent desc limit 20;

insert into customer_${n} (email, region_id) values ('zoë@example.com', ${n}), ($1, $2);
update customer_${n} set region_id = 1
where region_id = null;
`
const BLOCK_LINES = block(0).split('\n').length - 1

export default async function* () {
  const [small, large] = [LINES, LINES * GROWTH].map((lines) =>
    Array.from({ length: lines / BLOCK_LINES }, (_, n) => block(n)).join(''),
  )
  assert.equal((await lint(small)).length, (2 * LINES) / BLOCK_LINES)
  const times = await race(
    { parse: () => parse(small), lint: () => lint(small), lintLarge: () => lint(large) },
    { rounds: 21, warmUp: 5 },
  )
  yield {
    work: 'Diagnostics for a 1,000-line file',
    unit: 'ms',
    mayfly: times.lint,
    peer: "libpg-query's bare parse",
    theirs: times.parse,
    reach: 1 / 3,
  }
  yield {
    work: 'Diagnostics for 10,000 lines',
    unit: 'ms',
    mayfly: times.lintLarge,
    peer: 'ten times those for 1,000',
    theirs: times.lint * GROWTH,
    reach: 1 / SLACK,
  }
}
