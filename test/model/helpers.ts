import * as z from 'zod';

/** The error that `work` throws, or undefined. */
export function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
}

/** A class that only its codec can copy, since its state is private. */
export class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  add(cents) {
    this.#cents += cents;
  }
  valueOf() {
    return this.#cents;
  }
}

export const money = z.codec(z.int(), z.instanceof(Money), {
  decode: (cents) => new Money(cents),
  encode: (value) => value.valueOf(),
});

export const bigint = z.codec(z.string().regex(/^-?\d+$/), z.bigint(), { decode: BigInt, encode: String });

export const textSet = z.codec(z.array(z.string()), z.set(z.string()), {
  decode: (list) => new Set(list),
  encode: (set) => [...set],
});

export const countMap = z.codec(z.record(z.string(), z.int()), z.map(z.string(), z.int()), {
  decode: (record) => new Map(Object.entries(record)),
  encode: (map) => Object.fromEntries(map),
});
