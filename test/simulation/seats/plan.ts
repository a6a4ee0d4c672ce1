const LABELS_EACH = 4;

/** One seat as its user thinks of it, from taking it to giving it up. */
export interface Seat {
  /** The key that its create gave, which leads to the record under any later key. */
  readonly key: number;
  /** Every label that it has had. The last is the present one. */
  readonly labels: string[];
  isGivenUp: boolean;
}

export function labelOf(seat: Seat) {
  return seat.labels.at(-1);
}

/** What one user means to hold. Each user has labels of their own, so nobody else writes to these seats. */
export class SeatPlan {
  readonly labels: string[];
  readonly seats: Seat[] = [];
  /** The server's keys of the seats that the user has asked for a second time, and still holds under that label. */
  readonly askedAgain = new Set<number>();

  constructor(user: string) {
    this.labels = Array.from({ length: LABELS_EACH }, (_, index) => `${user}-${index + 1}`);
  }

  get held() {
    return this.seats.filter(({ isGivenUp }) => !isGivenUp);
  }

  /** Those of `records` that bear one of this user's labels. */
  own<T extends { label?: string }>(records: T[]) {
    return records.filter(({ label }) => this.labels.includes(label));
  }
}
