import type { Table } from '../store/table.js';
import type { Fields } from '../value/json.js';
import { valuesAt } from '../value/paths.js';
import { badQuery, placeIn } from './filter.js';

/** The numbers that one record adds to a sum. */
export type Amounts = (entity: Fields) => number[];

export function amountsAt(table: Table, path: string): Amounts {
  const { steps } = placeIn(table, path);
  return (entity) =>
    valuesAt(entity, steps).map((value) => {
      if (value == null || typeof value === 'number') return value ?? 0;
      throw badQuery(table, path, 'Only numbers can be summed');
    });
}

/** A running sum of records' amounts, or without `amounts` a count of them. */
export class Total {
  rows = 0;
  readonly #amounts: Amounts | undefined;
  /** How often NaN and each infinity occur. Once in the sum, they could not be taken out again. */
  readonly #nonFinite = new Map<number, number>();
  /** Amounts past 2^53 are whole numbers. Summed apart and exactly, they cannot overflow along the way. */
  #huge = 0n;
  #sum = 0;
  #roundingError = 0;

  constructor(amounts: Amounts | undefined) {
    this.#amounts = amounts;
  }

  get value(): number {
    if (!this.#amounts || this.rows === 0) return this.rows;
    let nonFinite = 0;
    for (const [amount, times] of this.#nonFinite) if (times > 0) nonFinite += amount;
    return nonFinite === 0 ? Number(this.#huge) + this.#sum + this.#roundingError : nonFinite;
  }

  /** A `sign` of -1 takes out a record that was added before. */
  add(entity: Fields, sign: 1 | -1): void {
    this.rows += sign;
    for (const amount of this.#amounts?.(entity) ?? []) {
      const change = sign * amount;
      if (!Number.isFinite(amount)) this.#nonFinite.set(amount, (this.#nonFinite.get(amount) ?? 0) + sign);
      else if (Math.abs(amount) > Number.MAX_SAFE_INTEGER) this.#huge += BigInt(change);
      else {
        // Knuth's two-sum keeps what rounding drops, so that thousands of amounts do not drift into the cents.
        const next = this.#sum + change;
        const taken = next - this.#sum;
        this.#roundingError += this.#sum - (next - taken) + (change - taken);
        this.#sum = next;
      }
    }
  }
}

export function totalOf(entities: readonly Fields[], amounts: Amounts | undefined): number {
  const total = new Total(amounts);
  for (const entity of entities) total.add(entity, 1);
  return total.value;
}
