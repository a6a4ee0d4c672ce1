import type { Sql } from '../db/database.js';
import { generateCustomers, generateOrders, generateProducts } from './generate.js';
import { Random } from './random.js';

const BATCH_ROWS = 2000;
const ORDERS_PER_CUSTOMER = 12;
const MIN_CUSTOMERS = 10;

/** Fills new tables with a catalogue, customers and `orderCount` orders. Ids count up from 1. */
export async function seed(sql: Sql, orderCount: number) {
  const random = new Random(20_260_131);
  const now = Date.now();
  const customerCount = Math.max(Math.ceil(orderCount / ORDERS_PER_CUSTOMER), MIN_CUSTOMERS);
  const products = generateProducts(random, now);
  const customers = generateCustomers(random, now, customerCount);
  const customerRows = customers.map(({ row }) => row);

  await insertAll(sql, 'products', products);
  await insertAll(sql, 'customers', customerRows);
  await insertAll(sql, 'orders', generateOrders(random, now, orderCount, customers, products));
}

async function insertAll(sql: Sql, table: string, source: Iterable<object>) {
  const rows = [...source];
  const columns = Object.keys(rows[0] ?? {}).join(', ');
  for (let start = 0; start < rows.length; start += BATCH_ROWS) {
    await sql.query(
      `INSERT INTO ${table} (${columns})
       SELECT ${columns} FROM jsonb_populate_recordset(NULL::${table}, $1::text::jsonb)`,
      [JSON.stringify(rows.slice(start, start + BATCH_ROWS))],
    );
  }
}
