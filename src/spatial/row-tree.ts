import RBush from 'rbush';
import type { Rectangle } from './bounds.js';

interface Entry<Row> {
  readonly row: Row;
  /** Its place in the query's order. */
  rank: number;
  readonly leaves: Leaf<Row>[];
}

interface Leaf<Row> extends Rectangle {
  readonly entry: Entry<Row>;
}

/** An R-tree of a live query's rows. Unchanged rows are the same objects each time, so only new ones are located. */
export class RowTree<Row> {
  readonly #locate: (row: Row) => Rectangle[];
  readonly #tree = new RBush<Leaf<Row>>();
  #entries = new Map<Row, Entry<Row>>();

  constructor(locate: (row: Row) => Rectangle[]) {
    this.#locate = locate;
  }

  replace(rows: readonly Row[]): void {
    const entries = new Map<Row, Entry<Row>>();
    const added: Leaf<Row>[] = [];
    for (const [rank, row] of rows.entries()) {
      let entry = this.#entries.get(row);
      if (!entry) {
        entry = { row, rank, leaves: [] };
        for (const rectangle of this.#locate(row)) entry.leaves.push({ ...rectangle, entry });
        added.push(...entry.leaves);
      }
      entry.rank = rank;
      entries.set(row, entry);
    }
    for (const [row, { leaves }] of this.#entries)
      if (!entries.has(row)) for (const leaf of leaves) this.#tree.remove(leaf);
    this.#tree.load(added);
    this.#entries = entries;
  }

  /** The rows that meet any of the rectangles, once each and in order. */
  search(rectangles: readonly Rectangle[]): Row[] {
    const found = new Set(rectangles.flatMap((box) => this.#tree.search(box)).map(({ entry }) => entry));
    return [...found].sort((a, b) => a.rank - b.rank).map(({ row }) => row);
  }
}
