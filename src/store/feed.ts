import type { OutboxEntry } from '../record/outbox-entry.js';
import type { JsonObject, Key } from '../value/json.js';
import { Listeners } from '../value/listeners.js';
import { quietly } from '../value/quietly.js';
import type { Head } from './database/format.js';

/** What made a change: a save in any tab, the server (by a pull, a reply or `ingest`), or `$import`. */
export type Source = 'local' | 'remote' | 'import';

export interface RowChange {
  readonly model: string;
  readonly key: Key;
  /** The key that `before` had, if it was replaced. */
  readonly previousKey?: Key | undefined;
  /** The record that stood under the new key, and has been joined with this one. */
  readonly displaced?: JsonObject | null | undefined;
  readonly before: JsonObject | null;
  readonly beforeRev: number;
  readonly after: JsonObject | null;
  readonly rev: number;
}

export interface OutboxChange {
  readonly model: string;
  readonly key: Key;
  /** Undefined if the record has left the outbox. */
  readonly entry: OutboxEntry | undefined;
}

/** One commit, as every tab hears of it. */
export interface Commit {
  readonly head: Head;
  readonly source: Source;
  readonly changes: readonly RowChange[];
  /** Some record went between synced, pending and problem, or its problem changed. */
  readonly statesChanged: boolean;
  /** It left work that a push could send. */
  readonly queuedWork: boolean;
  /** How it changed the outbox. Undefined if it did not, or if the outbox has to be read to find out. */
  readonly outbox?: readonly OutboxChange[] | undefined;
  readonly settings: readonly string[];
  /** More changed than `changes` tells, so everything must be read again. */
  readonly rereadAll: boolean;
}

export interface Notice extends Commit {
  /** It was made in this tab. */
  readonly own: boolean;
  /** It directly follows the last notice, so results can be patched with it. If not, they must be read again. */
  readonly inOrder: boolean;
  /** No tab has sent it: a transaction found that the head had moved. The commits' own notices may follow. */
  readonly inferred: boolean;
}

/** Tells this tab and the others of commits, and notices when some went unheard. */
export class Feed {
  /** The newest head heard of. */
  head: Head;
  readonly #listeners: Listeners<[Notice]>;
  readonly #channel: BroadcastChannel | undefined;

  constructor(name: string, head: Head, onError: (error: unknown) => void) {
    this.head = head;
    this.#listeners = new Listeners(onError);
    this.#channel =
      typeof BroadcastChannel === 'undefined' ? undefined : new BroadcastChannel(`haversack:${name}`);
    if (!this.#channel) return;
    // Under Node an open channel would keep the process alive.
    Object(this.#channel).unref?.();
    this.#channel.onmessage = ({ data }: MessageEvent<string>) => {
      const commit: Commit = JSON.parse(data);
      if (commit.head.id === this.head.id) this.#deliver(commit, false);
    };
  }

  subscribe(listener: (notice: Notice) => void): () => void {
    return this.#listeners.add(listener);
  }

  /** Makes a notice ready while the disk is at work. Gives the function that sends it, for after the commit. */
  prepare(commit: Commit | undefined): () => void {
    if (!commit) return () => {};
    const text = this.#channel && textOf(commit);
    return () => {
      // The cache may have been closed while this commit was under way. Other tabs then see the gap in the ticks.
      quietly(() => this.#channel?.postMessage(text));
      this.#deliver(commit, true);
    };
  }

  /** Takes a head that a transaction has read, which may show commits whose notices are late or lost. */
  observe(head: Head): void {
    if (head.id === this.head.id && head.tick <= this.head.tick) return;
    this.#deliver(
      {
        head,
        source: 'remote',
        changes: [],
        statesChanged: true,
        queuedWork: false,
        settings: [],
        rereadAll: true,
      },
      false,
      true,
    );
  }

  close(): void {
    this.#channel?.close();
    this.#listeners.clear();
  }

  #deliver(commit: Commit, own: boolean, inferred = false): void {
    const sameDatabase = commit.head.id === this.head.id;
    const inOrder = sameDatabase && !commit.rereadAll && commit.head.tick === this.head.tick + 1;
    if (!sameDatabase || commit.head.tick > this.head.tick) this.head = commit.head;
    this.#listeners.emit({ ...commit, own, inOrder, inferred });
  }
}

/** As text, a page of records costs a fraction of its structured clone. */
function textOf(commit: Commit): string {
  // It may be longer than a string can be. The commit stands all the same, so other tabs must read again.
  return (
    quietly(() => JSON.stringify(commit)) ??
    JSON.stringify({ ...commit, changes: [], outbox: undefined, rereadAll: true })
  );
}
