import { seed } from '../seed/seed.js';
import type { Database } from './database.js';

const SET_UP_LOCK = 7_201_001;

const id = 'id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY';

// Milliseconds, like a JavaScript Date, so that a timestamp sent back as a cursor is exact.
const timestamps = `
  created_at timestamptz(3) NOT NULL,
  updated_at timestamptz(3) NOT NULL,
  deleted_at timestamptz(3)`;

const tables = [
  `CREATE TABLE customers (
    ${id},
    name text NOT NULL,
    contact_name text,
    email text,
    city text NOT NULL,
    country text NOT NULL,
    ${timestamps}
  )`,
  `CREATE TABLE products (
    ${id},
    sku text NOT NULL,
    name text NOT NULL,
    category text NOT NULL,
    unit_price numeric(8, 2) NOT NULL,
    discontinued boolean NOT NULL,
    ${timestamps}
  )`,
  `CREATE TABLE orders (
    ${id},
    customer_id integer NOT NULL,
    status text NOT NULL,
    ordered_at timestamptz(3) NOT NULL,
    required_on date,
    shipped_at timestamptz(3),
    shipping jsonb NOT NULL,
    items jsonb NOT NULL,
    discount_percent integer NOT NULL,
    freight numeric(8, 2) NOT NULL,
    notes text NOT NULL,
    ${timestamps}
  )`,
  `CREATE TABLE idempotency_keys (
    key text PRIMARY KEY,
    fingerprint text NOT NULL,
    reply json,
    created_at timestamptz NOT NULL DEFAULT now()
  )`,
];

// Built after the seed, which is much quicker than keeping them up row by row.
const indexes = [
  'ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customers',
  'CREATE INDEX ON orders (customer_id)',
  'CREATE INDEX ON orders (updated_at, id)',
  'CREATE INDEX ON customers (updated_at, id)',
  'CREATE INDEX ON products (updated_at, id)',
  'CREATE INDEX ON idempotency_keys (created_at)',
  'ANALYZE orders, customers, products',
];

/** Creates and seeds the tables of a new database, once, however many instances start together. */
export function setUpDatabase(database: Database, seedOrders: number) {
  return database.transaction(async (sql) => {
    await sql.query('SELECT pg_advisory_xact_lock($1)', [SET_UP_LOCK]);
    const existing = await sql.query(
      "SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'idempotency_keys'",
    );
    if (existing.rows.length > 0) return;

    for (const statement of tables) await sql.query(statement);
    await seed(sql, seedOrders);
    for (const statement of indexes) await sql.query(statement);
  });
}
