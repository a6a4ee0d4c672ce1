/**
 * An inverted index over a list, so that pairing its elements with another list's need not try every pair.
 * A trait is text that stands for something an element holds, such as one field with its value.
 */
export class Candidates {
  /** The positions that have each trait, with the earliest on top. */
  readonly #stacks = new Map<string, number[]>();
  readonly #isFree: (position: number) => boolean;

  /** `isFree` tells whether an element is still unpaired. Once false for a position, it must stay so. */
  constructor(traits: readonly (readonly string[])[], isFree: (position: number) => boolean) {
    this.#isFree = isFree;
    for (let position = traits.length - 1; position >= 0; position--) {
      for (const trait of traits[position] ?? []) {
        if (!this.#stacks.get(trait)?.push(position)) this.#stacks.set(trait, [position]);
      }
    }
  }

  rarestFirst(traits: readonly string[]): string[] {
    const count = (trait: string) => this.#stacks.get(trait)?.length ?? 0;
    return traits.toSorted((a, b) => count(a) - count(b));
  }

  /** The first free position that has the trait and passes `test`. */
  find(trait: string, test: (position: number) => boolean = () => true): number | undefined {
    const stack = this.#stacks.get(trait) ?? [];
    const free: number[] = [];
    let position = stack.pop();
    for (; position !== undefined; position = stack.pop()) {
      if (!this.#isFree(position)) continue;
      free.push(position);
      if (test(position)) break;
    }
    // Only the free ones go back, so that no later search passes the paired ones again.
    for (const kept of free.reverse()) stack.push(kept);
    return position;
  }
}
