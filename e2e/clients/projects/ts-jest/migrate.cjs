const pool = new (require('pg').Pool)()
pool.query('create table note (body text)').finally(() => pool.end())
