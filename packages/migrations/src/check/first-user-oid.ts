/** PostgreSQL's FirstNormalObjectId: everything below it was made by initdb. */
export const FIRST_USER_OID = 16384
