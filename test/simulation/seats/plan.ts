import type { Data } from '../server.js';

const LABELS_EACH = 4;

/** One seat as its user thinks of it, from taking it to giving it up. */
export interface Seat {
  /** The key that its create gave, which leads to the record under any later key. */
  readonly key: number;
  /** Every label that it has had. The last is the present one. */
  readonly labels: string[];
  isGivenUp: boolean;
  /** Once the device has shown it. */
  serverKey?: number;
}

export function labelOf(seat: Seat) {
  return seat.labels.at(-1);
}

/** What one user means to hold. Each user has labels of their own, so nobody else writes to these seats. */
export class SeatPlan {
  readonly labels: string[];
  readonly seats: Seat[] = [];
  /** By label, the seats that have had it, in the order of the saves. */
  readonly #takers = new Map<string, Seat[]>();

  constructor(user: string) {
    this.labels = Array.from({ length: LABELS_EACH }, (_, index) => `${user}-${index + 1}`);
  }

  get held() {
    return this.seats.filter(({ isGivenUp }) => !isGivenUp);
  }

  take(key: number, label: string) {
    const seat: Seat = { key, labels: [], isGivenUp: false };
    this.seats.push(seat);
    this.rename(seat, label);
  }

  rename(seat: Seat, label: string) {
    seat.labels.push(label);
    this.#takers.set(label, [...(this.#takers.get(label) ?? []), seat]);
  }

  noteServerKey(oldKey: number, serverKey: number) {
    for (const seat of this.seats) if (seat.key === oldKey) seat.serverKey = serverKey;
  }

  /** Whether the user has passed the label on from this record to a seat that is still to be created. */
  hasPassedOn({ id, label }: Data) {
    const takers = this.#takers.get(label);
    const later = takers.slice(takers.findLastIndex(({ serverKey }) => serverKey === id) + 1);
    return later.some(({ serverKey }) => serverKey === undefined);
  }

  /** Those of `records` that bear one of this user's labels. */
  own<T extends { label?: string }>(records: T[]) {
    return records.filter(({ label }) => this.labels.includes(label));
  }
}
