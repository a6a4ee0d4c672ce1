/** What the table calls each contender. */
export const CONTENDERS = {
  haversack: 'haversack',
  indexeddb: 'IndexedDB',
  dexie: 'Dexie',
  rxdb: 'RxDB',
  tanstack: 'TanStack DB',
} as const;

export type ContenderName = keyof typeof CONTENDERS;

export type Metric =
  | 'sync'
  | 'latency'
  | 'refresh'
  | 'written'
  | 'reload'
  | 'open'
  | 'firstGet'
  | 'repeatedGet'
  | 'save'
  | 'live'
  | 'detach'
  | 'structuredClone'
  | 'sendFew'
  | 'sendMany'
  | 'oneByOne'
  | 'heap'
  | 'longestTask'
  | 'upgrade'
  | 'releaseSync'
  | 'ownCode'
  | 'bundle'
  | 'compileWide'
  | 'compileMany';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** Each run's figure, by size, contender and metric. What does not depend on the orders has size 0. */
export class Results {
  readonly failures: string[] = [];
  readonly #samples: Record<string, number[]> = {};

  add(size: number, contender: ContenderName, figures: Partial<Record<Metric, number>>): void {
    for (const [metric, value] of Object.entries(figures)) {
      const key = `${size} ${contender} ${metric}`;
      this.#samples[key] = [...(this.#samples[key] ?? []), value];
    }
  }

  samples(size: number, contender: ContenderName, metric: Metric): readonly number[] {
    return this.#samples[`${size} ${contender} ${metric}`] ?? [];
  }

  toJSON() {
    return { samples: this.#samples, failures: this.failures };
  }
}
