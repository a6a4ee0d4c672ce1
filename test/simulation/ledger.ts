import { LISTS, TARGETS } from './models.js';
import type { Data } from './server.js';

/** A record as places and their values: `title`, `address.city`, `items.l4` for a line, `items.l4.text`. */
export type Cells = ReadonlyMap<string, string>;

/** Why a saved edit may be missing though nobody chose that. See docs/testing.md. */
export type Excuse = 'betweenReadAndWrite' | 'lateWrite' | 'repeatedAddition' | 'deletedCopy';

/** One saved change to one cell. No value is written twice, so a value names its edit. */
export interface Edit {
  readonly by: string;
  readonly tag: string;
  readonly cell: string;
  /** The key under which its author had the record. */
  readonly key: unknown;
  /** Undefined for a removal: of a field, a line or, in the cell `RECORD`, the record. */
  readonly value: string | undefined;
  /** How many people have knowingly replaced it. */
  replaced: number;
  excuse?: Excuse;
  /** Its author's later edits that were undone again. Whoever replaced one of those meant to replace this. */
  readonly undone: Edit[];
}

export const RECORD = '';
const NOT_EDITED = ['id', 'tag', 'updatedAt', 'version', 'tenant'];

export function isWithin(cell: string, place: string) {
  return place === RECORD || cell === place || cell.startsWith(`${place}.`);
}

export function isUnsent(key: unknown) {
  return typeof key === 'number' && key < 0;
}

export function differing(a: Cells, b: Cells) {
  return [...new Set([...a.keys(), ...b.keys()])].filter((cell) => a.get(cell) !== b.get(cell));
}

/** The oracle's memory: what users saved and what they gave up. It compares values and never merges. */
export class Ledger {
  readonly edits: Edit[] = [];
  /** Who has changed each record, by tag. */
  readonly authors = new Map<string, Set<string>>();
  /** How often users have chosen to bring each deleted record back. */
  readonly revivals = new Map<string, number>();
  /** By user and tag, the records of which one of two copies was deleted. */
  readonly deletedCopies = new Set<string>();
  readonly #tags = new Map<string, string>();
  readonly #claims = new Set<string>();
  #serial = 0;

  fresh() {
    return ++this.#serial;
  }

  /** False if the cell has held this value before, or a draft may yet give it that value. */
  claim(place: string, value: string) {
    const isSaved = this.edits.some((edit) => `${edit.tag}/${edit.cell}` === place && edit.value === value);
    return !isSaved && this.#claims.size < this.#claims.add(`${place}=${value}`).size;
  }

  noteKey(model: string, { id, tag }: Data) {
    this.#tags.set(`${model}/${id}`, tag);
  }

  tagOf(model: string, key: unknown) {
    return this.#tags.get(`${model}/${key}`);
  }

  /** The same for an entity and for the server's JSON, however that is spelt and whichever keys it holds. */
  cellsOf(record: Data | undefined): Cells {
    const cells = new Map<string, string>();
    const visit = (part: Data, prefix: string) => {
      for (const [name, value] of Object.entries(part)) {
        const cell = prefix + name;
        if (value == null || NOT_EDITED.includes(name)) continue;
        if (LISTS.includes(name)) {
          for (const line of value) {
            cells.set(`${cell}.${line.tag}`, 'present');
            visit(line, `${cell}.${line.tag}.`);
          }
        } else if (typeof value === 'object') visit(value, `${cell}.`);
        else if (name in TARGETS) cells.set(cell, this.tagOf(TARGETS[name], value) ?? `unknown ${value}`);
        else cells.set(cell, name === 'price' ? String(Number(value)) : value.toLowerCase());
      }
    };
    if (record) cells.set(RECORD, 'present');
    visit(record ?? {}, '');
    return cells;
  }

  /** The edits that a version of a record shows. */
  shownBy(tag: string, cells: Cells) {
    return this.edits.filter((edit) => edit.tag === tag && cells.get(edit.cell) === edit.value);
  }

  /** A user who saw `seen` has chosen something else in these places. */
  replace(by: string, tag: string, seen: Cells, places: readonly string[]) {
    this.authors.set(tag, (this.authors.get(tag) ?? new Set<string>()).add(by));
    for (const edit of this.shownBy(tag, seen))
      if (places.some((place) => isWithin(edit.cell, place))) edit.replaced++;
  }

  /** A save has resolved, by which a user turned `seen` into `saved`. */
  save(by: string, { tag, id: key }: Data, seen: Cells, saved: Cells) {
    const changed = differing(seen, saved);
    this.replace(by, tag, seen, changed);
    // While a create is in doubt, its author may see it under two keys. Of their two edits, the later counts.
    for (const edit of this.edits) {
      const isOtherCopy = edit.by === by && edit.tag === tag && isUnsent(edit.key) !== isUnsent(key);
      const overlaps = (cell: string) =>
        isWithin(edit.cell, cell) || (edit.value === undefined && isWithin(cell, edit.cell));
      if (isOtherCopy && seen.get(edit.cell) !== edit.value && changed.some(overlaps)) edit.replaced++;
    }
    const isGoneWithParent = (cell: string) =>
      changed.some((place) => place !== cell && !saved.has(place) && isWithin(cell, place));
    const made = changed
      .filter((cell) => !isGoneWithParent(cell))
      .map((cell): Edit => ({ by, tag, key, cell, value: saved.get(cell), replaced: 0, undone: [] }));
    this.edits.push(...made);
    return made;
  }

  /** Deleting one of two copies on screen gives up only what the other lacks, and the record is still owed. */
  deleteCopy(by: string, tag: string, deleted: Cells, kept: Cells) {
    this.replace(by, tag, deleted, differing(deleted, kept));
    this.deletedCopies.add(`${by}/${tag}`);
  }

  /** The author of `edit` has put back the value before it, which is then owed again. */
  undo(edit: Edit, restored: Cells) {
    edit.replaced++;
    for (const earlier of this.shownBy(edit.tag, restored).filter(({ cell }) => cell === edit.cell)) {
      earlier.replaced--;
      earlier.undone.push(edit);
    }
  }

  revive(tag: string) {
    this.revivals.set(tag, (this.revivals.get(tag) ?? 0) + 1);
  }

  isOwed({ replaced, undone }: Edit) {
    return replaced === 0 && undone.every((edit) => edit.replaced === 1 && !edit.excuse);
  }
}
