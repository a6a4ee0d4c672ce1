import fc from 'fast-check';
import { codecs, defineModel } from 'haversack';
import * as z from 'zod';
import { specOf } from '../../src/model/define-model.js';

const line = z.object({ id: z.int().nullish(), quantity: z.int(), text: z.string() });
const schema = z.object({
  id: z.int(),
  title: z.string(),
  price: codecs.decimal(),
  memo: z.string().nullish(),
  address: z.object({ city: z.string(), street: z.string() }),
  labels: z.array(z.string()),
  lines: z.array(line),
  payment: z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('card'), number: z.string(), note: z.string() }),
    z.object({ kind: z.literal('bank'), iban: z.string(), note: z.string() }),
  ]),
});

export const shape = specOf(defineModel({ schema, listKeys: { lines: 'id' } }), 'orders').root;

export const SEEDED = { seed: 20_300_101, numRuns: 300 };

/** Frozen, so that a function that changes its input throws. */
export function frozen<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  for (const part of Object.values(value)) frozen(part);
  return Object.freeze(value);
}

export function lineOf(id?: number | null, fields = {}) {
  return { ...(id === undefined ? {} : { id }), quantity: 1, text: `line ${id ?? 'new'}`, ...fields };
}

export function order(fields = {}) {
  return frozen({
    id: 1,
    title: 'First',
    price: '19.90',
    address: { city: 'Lyon', street: 'Rue A' },
    labels: ['a', 'b'],
    lines: [lineOf(1), lineOf(2), lineOf(3)],
    payment: { kind: 'card', number: '4242', note: '' },
    ...fields,
  });
}

export function withLines(...lines: object[]) {
  return order({ lines });
}

// Few values, so that two sides often agree or clash.
const word = fc.constantFrom('a', 'b', 'c');
const lines = (id: fc.Arbitrary<number | null>) =>
  fc.record({ id, quantity: fc.integer({ min: 1, max: 3 }), text: word });
const someId = fc.integer({ min: 1, max: 5 });

function ordersWith(list: fc.Arbitrary<object[]>) {
  return fc
    .record({
      title: word,
      price: fc.constantFrom('1', '2.5', '3'),
      address: fc.record({ city: word, street: word }),
      labels: fc.array(word, { maxLength: 2 }),
      lines: list,
      payment: fc.oneof(
        fc.record({ kind: fc.constant('card'), number: word, note: word }),
        fc.record({ kind: fc.constant('bank'), iban: word, note: word }),
      ),
    })
    .map((fields) => order(JSON.parse(JSON.stringify(fields))));
}

/** Orders whose lines all have keys of their own. */
export const keyedOrders = ordersWith(
  fc.uniqueArray(lines(someId), { selector: ({ id }) => id, maxLength: 4 }),
);

/** Orders whose lines may also lack a key, or share one. */
export const anyOrders = fc.oneof(
  keyedOrders,
  ordersWith(fc.array(lines(fc.option(someId)), { maxLength: 4 })),
);

/** An order as the values that are each merged alone, by place. Lines are named by key. */
export function leavesOf({ title, price, address, labels, lines }) {
  const leaves = { title, price, ...address, labels: labels.join() };
  for (const { id, quantity, text } of lines)
    Object.assign(leaves, { [`${id}.quantity`]: quantity, [`${id}.text`]: text });
  return leaves;
}
