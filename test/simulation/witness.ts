import type { Device } from './device.js';
import { type Exchange, isUnheard } from './exchange.js';
import { differing, type Excuse, isWithin, RECORD } from './ledger.js';
import { LISTS, referencesOf } from './models.js';
import type { Answer, Data } from './server.js';
import type { World } from './world.js';

/** The half of the oracle that stands at the server, and sees every request and what it did. */
export class Witness {
  /** The records that a write has reached after its sender gave up on it. */
  readonly writtenLate = new Set<string>();
  readonly #world: World;
  readonly #creates = new Map<string, number>();
  readonly #lastCreates = new Map<string, Data>();
  /** The requests that added each record and line. */
  readonly #additions = new Map<string, Exchange[]>();

  constructor(world: World) {
    this.#world = world;
  }

  sent({ method, url, body }: Exchange, text: string) {
    if (/tmp_|-\d{16}/.test(`${url} ${text}`))
      this.#world.fail(`A provisional key was sent: ${method} ${url.pathname} ${text}`);
    for (const [model, key] of referencesOf(body ?? {})) {
      if (!this.#creates.has(this.#world.ledger.tagOf(model, key)))
        this.#world.fail(`A reference to ${model} ${key} was sent before that was created: ${text}`);
    }
  }

  applied(exchange: Exchange, { model, before, after }: Answer['change']) {
    const { ledger, scenario } = this.#world;
    const { tag } = after ?? before;
    if (after) ledger.noteKey(model, after);
    if (!before) this.#lastCreates.set(`${exchange.device.name}/${tag}`, after);
    const [was, is] = [ledger.cellsOf(before), ledger.cellsOf(after)];
    const changed = differing(was, is);
    const excuse = (why: Excuse, cells: string[]) => {
      for (const edit of ledger.shownBy(tag, was)) if (cells.includes(edit.cell)) edit.excuse = why;
    };

    const added = changed.filter((cell) => is.get(cell) === 'present');
    const repeated = added.filter((cell) => this.#repeatsUnheard(exchange, `${tag}/${cell}`));
    // Only where the library is documented to send a create again: under a key of its own, or when told to.
    const mayRepeatCreate =
      scenario.lostCreates === 'resend' || (model === 'products' && scenario.lostCreates !== 'idempotency');
    if (before) excuse('repeatedAddition', repeated);
    else if (mayRepeatCreate && repeated.includes(RECORD) && !this.#copies(model, tag, after).length) {
      for (const edit of ledger.edits) if (edit.tag === tag) edit.excuse = 'repeatedAddition';
      this.writtenLate.add(tag);
    } else this.#countCreate(tag);
    if (!before && mayRepeatCreate && exchange.isAbandoned()) {
      excuse('lateWrite', [RECORD]);
      this.writtenLate.add(tag);
    }

    // The client tells a second copy by its likeness to what was sent, which a change on the server can spoil.
    const first = this.lastCreate(exchange.device, tag);
    const isAltered = scenario.normalises === 'rewrites' || differing(was, ledger.cellsOf(first)).length > 0;
    if (!is.has(RECORD) && isAltered && ledger.deletedCopies.has(`${exchange.device.name}/${tag}`))
      for (const edit of ledger.edits) if (edit.tag === tag) edit.excuse = 'deletedCopy';

    if (before && scenario.concurrency === 'refetch') {
      const unread = differing(was, ledger.cellsOf(exchange.read));
      if (exchange.isAbandoned()) {
        excuse('lateWrite', changed);
        this.writtenLate.add(tag);
      } else if (exchange.read) {
        const hit = changed.filter((cell) => unread.some((place) => isWithin(cell, place)));
        excuse('betweenReadAndWrite', hit);
      }
    }
    for (const lines of LISTS.map((list) => after?.[list] ?? [])) {
      if (new Set(lines.map((line) => line.tag)).size < lines.length)
        this.#world.fail(`A line was created twice in ${tag}: ${JSON.stringify(lines)}`);
    }
  }

  /** The record that a device last created under a tag. */
  lastCreate(device: Device, tag: string) {
    return this.#lastCreates.get(`${device.name}/${tag}`);
  }

  #copies(model, tag: string, record) {
    return this.#world.server.records(model).filter((other) => other.tag === tag && other !== record);
  }

  #countCreate(tag: string) {
    const count = (this.#creates.get(tag) ?? 0) + 1;
    this.#creates.set(tag, count);
    if (count > 1 + (this.#world.ledger.revivals.get(tag) ?? 0)) this.#world.fail(`${tag} was created twice`);
  }

  /** Whether the device adds something for the second time, not having learnt what became of the other time. */
  #repeatsUnheard(exchange: Exchange, what: string) {
    const { device } = exchange;
    const earlier = this.#additions.get(what) ?? [];
    this.#additions.set(what, [...earlier, exchange]);
    return earlier.some((other) => other.device === device && (isUnheard(other) || exchange.isAbandoned()));
  }
}
