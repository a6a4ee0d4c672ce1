import type { Writer } from './writer.js';

type Write = (work: (writer: Writer) => Promise<void>) => Promise<void>;

interface Member {
  run(writer: Writer): Promise<void>;
  committed(): void;
  failed(error: unknown): void;
}

/** Runs small writes together, because a transaction costs more than the few rows that each of them touches. */
export class GroupCommit {
  readonly #write: Write;
  readonly #waiting: Member[] = [];
  #busy = false;

  constructor(write: Write) {
    this.#write = write;
  }

  add<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    return new Promise((resolve, failed) => {
      let result: T;
      const run = async (writer: Writer) => {
        result = await work(writer);
      };
      this.#waiting.push({ run, committed: () => resolve(result), failed });
      if (!this.#busy) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#busy = true;
    while (this.#waiting.length > 0) await this.#commit(this.#waiting.splice(0));
    this.#busy = false;
  }

  async #commit(members: readonly Member[]): Promise<void> {
    try {
      await this.#write(async (writer) => {
        // One after another, since a write may change a row that the next one reads.
        for (const member of members) await member.run(writer);
      });
      for (const member of members) member.committed();
    } catch (error) {
      // Nothing was stored, and only the one at fault should fail.
      if (members.length === 1) members[0]?.failed(error);
      else for (const member of members) await this.#commit([member]);
    }
  }
}
