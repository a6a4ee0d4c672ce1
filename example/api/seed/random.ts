/** A seeded source of choices, so that every new database holds the same records. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** From 0 up to but not including 1, by the Lehmer generator that C++ calls `minstd_rand`. */
  fraction() {
    this.#state = (this.#state * 48_271) % 2_147_483_647;
    return this.#state / 2_147_483_647;
  }

  between(min: number, max: number) {
    return min + Math.floor(this.fraction() * (max - min + 1));
  }

  chance(probability: number) {
    return this.fraction() < probability;
  }

  /** One of `choices`. A `skew` above 1 favours the early ones, as trade favours a few regulars. */
  pick<Choice>(choices: readonly Choice[], skew = 1): Choice {
    const choice = choices[Math.floor(this.fraction() ** skew * choices.length)];
    if (choice === undefined) throw new RangeError('There is nothing to pick from');
    return choice;
  }
}
