import type { Draft, Problem, SyncStatus } from 'haversack';
import * as react from 'haversack/react';
import { memoryRemote, openTestCache } from 'haversack/testing';
import * as vue from 'haversack/vue';
import type { Readable } from 'svelte/store';
import { expectTypeOf, test } from 'vitest';
import { ref, shallowRef } from 'vue';
import {
  type CustomerEntity,
  models,
  type Order,
  type OrderDto,
  type OrderEntity,
} from '../../schemas/index.js';

const server = memoryRemote(models);
const db = await openTestCache({ models, remote: server });

test("React's hooks take their types from the query", () => {
  expectTypeOf(react.useQuery(db.orders)).toEqualTypeOf<readonly OrderEntity[] | undefined>();
  expectTypeOf(react.useQuery(db.orders.include('customer'))?.[0]?.customer).toEqualTypeOf<
    CustomerEntity | undefined
  >();
  expectTypeOf(react.useRecord(db.orders, 1)).toEqualTypeOf<OrderEntity | null | undefined>();
  expectTypeOf(react.useRecordState(db.orders, 1)?.stableKey).toEqualTypeOf<number | undefined>();
  expectTypeOf(react.useDraft(db.orders, { shipping: { city: 'Lyon' } })).toEqualTypeOf<
    Draft<typeof Order> | null | undefined
  >();
  expectTypeOf(react.useSum(db.orders.where({ status: 'open' }), 'total')).toEqualTypeOf<
    number | undefined
  >();
  expectTypeOf(react.useSyncStatus(db)).toEqualTypeOf<SyncStatus>();
  expectTypeOf(react.useProblems(db)).toEqualTypeOf<readonly Problem<typeof models>[] | undefined>();
  // @ts-expect-error: an order's key is a number
  react.useRecord(db.orders, '1');
  // @ts-expect-error: not a number
  react.useSum(db.orders, 'notes');
  // @ts-expect-error: no such status
  react.useDraft(db.orders, { status: 'lost' });
  // @ts-expect-error: a promise is no query
  react.useQuery(db.orders.all());
});

test("Vue's composables take values, refs and getters", () => {
  expectTypeOf(vue.useQuery(() => db.orders.limit(1)).value).toEqualTypeOf<
    readonly OrderEntity[] | undefined
  >();
  expectTypeOf(vue.useRecord(db.orders, ref(1)).value).toEqualTypeOf<OrderEntity | null | undefined>();
  expectTypeOf(vue.useDraft(db.orders, () => 1).value?.value.notes).toEqualTypeOf<string | undefined>();
  expectTypeOf(vue.useProblems(shallowRef(db)).value).toEqualTypeOf<
    readonly Problem<typeof models>[] | undefined
  >();
  // @ts-expect-error: only the composable sets it
  vue.useCount(db.orders).value = 1;
  // @ts-expect-error: an order's key is a number
  vue.useRecord(db.orders, ref('1'));
});

test('a query and $sync are Svelte stores', () => {
  expectTypeOf(db.orders.limit(1)).toExtend<Readable<readonly OrderEntity[]>>();
  expectTypeOf(db.$sync).toExtend<Readable<SyncStatus>>();
});

test('the server in memory speaks JSON', () => {
  expectTypeOf(server.orders.get(1)?.items).toEqualTypeOf<OrderDto['items'] | undefined>();
  server.customers.put({ id: 1, name: 'Quay Deli', city: 'Brest', country: 'France' });
  // @ts-expect-error: only the server's own fields and defaults may be left out
  server.customers.put({ id: 1, name: 'Quay Deli' });
  // @ts-expect-error: JSON has no dates
  server.orders.update(1, { orderedAt: new Date() });
  // @ts-expect-error: no such model
  memoryRemote(models, { invoices: [] });
});
