/** Runs one SQL statement, alone or inside a transaction. */
export interface Sql {
  query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
}

/** PostgreSQL, embedded or on a server. */
export interface Database extends Sql {
  /** Commits if `work` resolves, and rolls back if it rejects. */
  transaction<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** The SQLSTATE of a database error, or the code of a system error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Runs a statement that always returns one row, such as an `INSERT … RETURNING`. */
export async function queryOne<Row>(sql: Sql, text: string, values?: unknown[]): Promise<Row> {
  const [row] = (await sql.query<Row>(text, values)).rows;
  if (!row) throw new Error(`Expected a row from: ${text}`);
  return row;
}
