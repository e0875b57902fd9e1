import type { Variables } from './contract.ts'

/** libpq puts these before `PGHOST`. */
const OUTRANKING = ['PGHOSTADDR', 'PGSERVICE']

export const POSTGRES_VARIABLES: Variables = {
  parts: {
    DATABASE_URL: 'url',
    PGHOST: 'host',
    PGPORT: 'port',
    PGUSER: 'user',
    PGPASSWORD: 'password',
    PGDATABASE: 'database',
  },
  fixed: { PGSSLMODE: 'disable' },
  outranking: OUTRANKING,
  unset: [
    // postgres.js puts the last before `PGUSER`.
    ...[...OUTRANKING, 'PGUSERNAME'],
    // Demands on encryption.
    ...['PGSSL', 'PGREQUIRESSL', 'PGSSLNEGOTIATION', 'PGSSLCERTMODE', 'PGSSLROOTCERT', 'PGGSSENCMODE'],
    // Demands on the login, and on the kind of session.
    ...['PGCHANNELBINDING', 'PGREQUIREAUTH', 'PGMINPROTOCOLVERSION', 'PGREPLICATION', 'PGTARGETSESSIONATTRS'],
  ],
}
