import { equal, type JsonObject } from '../value/json.js';

const MAX_STEPS = 200;

/** The undo steps of a draft, as snapshots. */
export class History {
  #past: JsonObject[] = [];
  #future: JsonObject[] = [];
  #present: JsonObject;

  constructor(first: JsonObject, present: JsonObject) {
    this.#present = first;
    this.record(present);
  }

  get present(): JsonObject {
    return this.#present;
  }

  get hasPast(): boolean {
    return this.#past.length > 0;
  }

  get hasFuture(): boolean {
    return this.#future.length > 0;
  }

  record(snapshot: JsonObject): void {
    if (equal(snapshot, this.#present)) return;
    this.#past = [...this.#past.slice(1 - MAX_STEPS), this.#present];
    this.#future = [];
    this.#present = snapshot;
  }

  back(): void {
    this.#move(this.#past, this.#future);
  }

  forward(): void {
    this.#move(this.#future, this.#past);
  }

  #move(from: JsonObject[], to: JsonObject[]): void {
    const snapshot = from.pop();
    if (!snapshot) return;
    to.push(this.#present);
    this.#present = snapshot;
  }
}
