// What an app might export without writing a type. Each must have a type that its declarations can name.
import { codecs, detach, dialects, paging, rest } from 'haversack';
import { db, type models, Order } from './models.js';

export const fields = [
  codecs.date().optional(),
  codecs.decimal().nullish(),
  codecs.day().default(''),
] as const;
export const remote = rest<typeof models>({ baseUrl: '/api' });
export const options = { dialect: dialects.drf(), paging: paging.none() };
export const { orders, $sync, $settings } = db;
export const open = orders.where({ status: 'open' }).include('customer.orders');
export const rows = await open.all();
export const copies = detach(rows);
export const plan = open.explain();
export const order = Order.decode({});
export const about = [Order.fields, Order.diff(order, order), Order.encode(order)] as const;
export const customer = await orders.related(order, 'customer');
export const draft = await orders.edit(1);
export const { value } = draft;
export const issues = draft.validate();
export const bound = await orders.bind(1);
export const state = await orders.stateOf(1);
export const payments = await db.payments.all();
export const synced = await $sync.now();
export const { status } = $sync;
export const problems = await $sync.problems();
export const imported = await db.$import('');
export const staged = await db.$transaction((tx) => tx.orders);
