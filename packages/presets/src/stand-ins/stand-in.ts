/** A test double for an extension. */
export interface StandIn {
  /** What CREATE EXTENSION runs. */
  script: string
  /** That of the real extension whose interface it follows. */
  version?: string
  /** The only schema in which it can be created. */
  schema?: string
  /** Another extension that must be there first. */
  requires?: string
}

export const EMPTY: StandIn = { script: '' }

/** The name and the text of its control file, and of its script. */
export function filesOf(name: string, { script, version = '1.0', schema, requires }: StandIn): [string, string][] {
  const control = [
    `comment = 'Mayfly''s stand-in: ${script ? 'a test double' : 'an empty extension'}'`,
    `default_version = '${version}'`,
    `relocatable = ${!script && !schema}`,
    ...(schema ? [`schema = '${schema}'`] : []),
    ...(requires ? [`requires = '${requires}'`] : []),
  ]
  return [
    [`${name}.control`, `${control.join('\n')}\n`],
    [`${name}--${version}.sql`, `${script}\n`],
  ]
}

/** A function that only the real extension can carry out. To answer in its place would let a test pass for no reason. */
export function refusing(extension: string, signature: string, returns: string): string {
  const [name] = signature.split('(')
  return `
create function ${signature} returns ${returns} language plpgsql as $$
begin
  raise feature_not_supported using
    message = '${name}() cannot run: the extension "${extension}" is only a stand-in in Mayfly',
    hint = 'Give the test its own version with CREATE OR REPLACE FUNCTION, or run it on a server that has the extension.';
end $$;`
}

/** An expression that percent-encodes bytes. Those that match `kept` stay as they are. */
export function percentEncoded(bytes: string, kept: string): string {
  return `(
  select coalesce(string_agg(
    case when code between 1 and 127 and chr(greatest(code, 1)) ~ '${kept}' then chr(greatest(code, 1))
    else '%' || upper(lpad(to_hex(code), 2, '0')) end, '' order by place), '')
  from generate_series(0, length(${bytes}) - 1) place, get_byte(${bytes}, place) code)`
}
