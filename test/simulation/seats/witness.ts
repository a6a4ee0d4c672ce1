import { type Exchange, isUnheard } from '../exchange.js';
import type { Answer, Data } from '../server.js';
import type { World } from '../world.js';

/** Stands at the server and checks the order of the requests for seats, since a second try can hide a wrong one. */
export class SeatWitness {
  /** The keys of the seats that a write has reached after its sender gave up on it and went on. */
  readonly writtenLate = new Set<number>();
  /** By key, the label that such a write has left, until the next write. */
  readonly lateLabels = new Map<number, string>();
  readonly #world: World;
  /** In the order in which they were sent. */
  readonly #requests: Exchange[] = [];
  /** By key, the creates and updates that the server has applied. */
  readonly #writes = new Map<number, Exchange[]>();

  constructor(world: World) {
    this.#world = world;
  }

  sent(exchange: Exchange) {
    this.#requests.push(exchange);
  }

  handled(exchange: Exchange, { change, holder }: Answer) {
    if (holder && exchange.method === 'POST') this.#checkOrder(exchange, holder);
    if (!change) return;
    const { id } = change.after ?? change.before;
    this.#writes.set(id, [...(this.#writes.get(id) ?? []), exchange]);
    this.lateLabels.delete(id);
    if (change.before && change.after && this.#isLate(exchange)) {
      this.writtenLate.add(id);
      this.lateLabels.set(id, change.after.label);
    }
  }

  #isLate(write: Exchange) {
    if (this.#world.scenario.concurrency !== 'refetch' || !write.isAbandoned()) return false;
    const later = this.#requests.slice(this.#requests.indexOf(write) + 1);
    return later.some(({ device, url }) => device === write.device && url.pathname === write.url.pathname);
  }

  /** A create must not overtake the write that frees its label. */
  #checkOrder(create: Exchange, holder: Data) {
    const { device } = create;
    if (this.#world.scenario.duplicates.startsWith('found')) this.#world.count('seatFound');
    // The user has asked for the holder again, or the holder took the label after this create was saved.
    if (!device.seatPlan.hasPassedOn(holder)) return;
    if (this.#hadTrouble(holder, create)) return this.#world.count('createPassedFailure');
    this.#world.fail(
      `A create came out of order: ${device.name} took ${holder.label} before seat ${holder.id} gave it up`,
    );
  }

  /** Whether a request for the holder has met a fault, a crash or a refusal, with no sound write to it since. */
  #hadTrouble(holder: Data, create: Exchange) {
    if (this.lateLabels.has(holder.id)) return true;
    const writes = this.#writes.get(holder.id);
    // This create timed out or its sender crashed, and the holder is a later seat that went ahead.
    if (create.isAbandoned() && writes[0].sentAt > create.sentAt) return true;
    // Or it repeats a create that had failed, and the holder took the label in between.
    const token = create.headers.get('idempotency-key');
    const first = token && this.#requests.find(({ headers }) => headers.get('idempotency-key') === token);
    if (
      first &&
      first !== create &&
      writes.at(-1).sentAt > first.sentAt &&
      writes.at(-1).body?.label === create.body.label
    )
      return true;
    const isForHolder = ({ method, url, body }: Exchange) =>
      method === 'POST' ? body.label === writes[0].body.label : url.pathname === `/seats/${holder.id}`;
    const earlier = this.#requests
      .slice(0, this.#requests.indexOf(create))
      .filter((request) => request.device === create.device && isForHolder(request));
    const lastSound = earlier.findLastIndex(
      (request) => writes.includes(request) && !isUnheard(request) && request.heardAt <= create.sentAt,
    );
    return earlier.slice(lastSound + 1).some(hasMetTrouble);
  }
}

/** A request that is merely on its way has met none. */
function hasMetTrouble(request: Exchange) {
  return request.hasFailed || (isUnheard(request) && request.isAbandoned());
}
