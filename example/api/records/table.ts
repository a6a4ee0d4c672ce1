import { serverFields } from '../../../schemas/fields.js';
import { queryOne, type Sql } from '../db/database.js';
import type { JsonObject } from './json.js';
import type { Resource } from './resources.js';

/** A row under its JSON names. The rest of its fields are its resource's own. */
export interface StoredRecord {
  id: number;
  updatedAt: Date;
  deletedAt: Date | null;
}

/** Which part of a list to read. */
export interface PageRequest {
  limit: number;
  updatedSince?: Date | undefined;
  after?: Pick<StoredRecord, 'id' | 'updatedAt'> | undefined;
}

const toColumn = (field: string) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

// Later than the row's last write even within one millisecond, or after the clock was set back.
const NEXT_TIMESTAMP = "greatest(statement_timestamp(), updated_at + interval '1 millisecond')";

/** The SQL for one resource. Names come from its schema; whatever a client sent is a parameter. */
export class Table {
  readonly #name: string;
  readonly #selection: string;
  readonly #writable: string[];
  readonly #columns: string;
  readonly #values: string;

  constructor({ name, schema, readAs }: Resource) {
    const fields = Object.keys(schema.shape);
    const assigned = new Set(['id', ...serverFields]);
    this.#name = name;
    this.#selection = fields.map((field) => `${readAs?.[field] ?? toColumn(field)} AS "${field}"`).join(', ');
    this.#writable = fields.filter((field) => !assigned.has(field));
    this.#columns = this.#writable.map(toColumn).join(', ');
    this.#values = `${this.#columns} FROM jsonb_populate_record(NULL::${name}, $1::text::jsonb)`;
  }

  async find(sql: Sql, id: number, options?: { lock: true }): Promise<StoredRecord | undefined> {
    const { rows } = await sql.query<StoredRecord>(
      `SELECT ${this.#selection} FROM ${this.#name} WHERE id = $1::bigint ${options?.lock ? 'FOR UPDATE' : ''}`,
      [id],
    );
    return rows[0];
  }

  /**
   * Live records by id or, with `updatedSince`, changes and tombstones from oldest to newest. Either
   * way a write during the listing cannot shift another record out of it.
   */
  async page(sql: Sql, { limit, updatedSince, after }: PageRequest) {
    const select = `SELECT ${this.#selection} FROM ${this.#name}`;
    const start = after && !(updatedSince && after.updatedAt < updatedSince) ? after : undefined;
    const { rows } = updatedSince
      ? await sql.query<StoredRecord>(
          `${select} WHERE (updated_at, id) > ($3::timestamptz, $2::bigint) ORDER BY updated_at, id LIMIT $1`,
          [limit + 1, start?.id ?? 0, start?.updatedAt ?? updatedSince],
        )
      : await sql.query<StoredRecord>(
          `${select} WHERE deleted_at IS NULL AND id > $2::bigint ORDER BY id LIMIT $1`,
          [limit + 1, start?.id ?? 0],
        );
    return {
      records: rows.slice(0, limit),
      continuesAfter: rows.length > limit ? rows[limit - 1] : undefined,
    };
  }

  async count(sql: Sql, { updatedSince }: PageRequest) {
    const { count } = await queryOne<{ count: number }>(
      sql,
      `SELECT count(*)::integer FROM ${this.#name} WHERE ${updatedSince ? 'updated_at >= $1' : 'deleted_at IS NULL'}`,
      updatedSince ? [updatedSince] : [],
    );
    return count;
  }

  insert(sql: Sql, record: JsonObject) {
    return queryOne<StoredRecord>(
      sql,
      `INSERT INTO ${this.#name} (created_at, updated_at, ${this.#columns})
       SELECT statement_timestamp(), statement_timestamp(), ${this.#values} RETURNING ${this.#selection}`,
      [this.#toRow(record)],
    );
  }

  update(sql: Sql, id: number, record: JsonObject) {
    return queryOne<StoredRecord>(
      sql,
      `UPDATE ${this.#name} SET (${this.#columns}) = (SELECT ${this.#values}), updated_at = ${NEXT_TIMESTAMP}
       WHERE id = $2 RETURNING ${this.#selection}`,
      [this.#toRow(record), id],
    );
  }

  async softDelete(sql: Sql, id: number) {
    await sql.query(
      `UPDATE ${this.#name} SET deleted_at = ${NEXT_TIMESTAMP}, updated_at = ${NEXT_TIMESTAMP} WHERE id = $1`,
      [id],
    );
  }

  #toRow(record: JsonObject) {
    return JSON.stringify(
      Object.fromEntries(this.#writable.map((field) => [toColumn(field), record[field]])),
    );
  }
}
