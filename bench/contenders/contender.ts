import type { Order } from '../orders.js';

/** A record in whatever form its library gives it. As JSON it must hold the order. */
export interface Row {
  readonly notes: string;
}

/** The work that is timed. A library leaves out what it has no means for. */
export interface Database {
  /** Downloads and stores every order. */
  sync(): Promise<unknown>;
  /** The same, into a database that has them all. */
  refresh?(): Promise<unknown>;
  count(): Promise<number>;
  /** How many edits the outbox holds. */
  unsent?(): Promise<number>;
  /** The newest open orders. */
  newest(): Promise<readonly Row[]>;
  get(id: string): Promise<Row | null | undefined>;
  /** Resolves once the edit is committed. */
  save(id: string, notes: string): Promise<unknown>;
  /** The same query as `newest`, live, and kept to orders from `since` on. */
  watch?(since: string, listener: (rows: readonly Row[]) => void): void;
}

export interface Contender<D extends Database = Database> {
  /** The object store that holds a row for each order. */
  readonly orderStore: string;
  /** `durable` asks for strict durability, where that is an option of the connection. */
  open(durable: boolean): Promise<D>;
}

export const FIRST_PAGE = '/api/orders';

export async function fetchPage(url: string): Promise<{ orders: Order[]; next: string | undefined }> {
  const reply = await fetch(url);
  if (!reply.ok) throw new Error(`${url} answered ${reply.status}.`);
  return { orders: await reply.json(), next: reply.headers.get('link')?.match(/<(.+)>/)?.[1] };
}

/** The loop that one writes by hand: fetch a page, store it, fetch the next. */
export async function forEachPage(store: (orders: Order[]) => unknown): Promise<void> {
  for (let url: string | undefined = FIRST_PAGE; url; ) {
    const { orders, next } = await fetchPage(url);
    await store(orders);
    url = next;
  }
}
