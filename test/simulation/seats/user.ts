import type { Device } from '../device.js';
import { isUnsent } from '../ledger.js';
import { sleep } from '../loop.js';
import type { Data } from '../server.js';
import type { World } from '../world.js';
import { heldByKey } from './decisions.js';
import { labelOf, type Seat, type SeatPlan } from './plan.js';

const MOVES = {
  take: 2,
  giveUp: 1,
  rename: 1,
  giveUpAndTake: 3,
  renameAndTake: 3,
  giveUpAndRename: 3,
  renameAndRename: 1,
  askAgain: 2,
};

/** Takes, gives up and renames seats, mostly so that one save needs the label that the save before it has freed. */
export class SeatUser {
  readonly #world: World;
  readonly #device: Device;
  readonly #plan: SeatPlan;

  constructor(world: World, device: Device) {
    this.#world = world;
    this.#device = device;
    this.#plan = device.seatPlan;
  }

  async act() {
    const { random, scenario } = this.#world;
    await this.#move();
    while (random.chance(0.5)) {
      await sleep(random.below(random.pick([15, scenario.pauseMs])));
      await this.#move();
    }
  }

  async #move() {
    const { random } = this.#world;
    const seat = random.pick(this.#plan.held);
    const other = random.pick(this.#plan.held.filter((each) => each !== seat));
    const move = random.weighted(MOVES);
    if (!seat || move === 'take' || (!other && move.endsWith('AndRename'))) return this.#take();
    if (move === 'askAgain') return this.#askAgain(seat);

    const freed = labelOf(seat);
    await (move.startsWith('giveUp') ? this.#giveUp(seat) : this.#rename(seat));
    if (random.chance(0.3)) await sleep(random.below(40));
    if (move.endsWith('AndTake')) await this.#take(freed);
    if (move.endsWith('AndRename')) await this.#rename(other, freed);
  }

  async #take(wanted?: string) {
    const label = this.#freeLabel(await this.#shown(), wanted);
    if (!label) return;
    const { id } = await this.#device.db.seats.create({ label });
    this.#plan.take(id, label);
    this.#note('seatTaken', label);
  }

  async #rename(seat: Seat, wanted?: string) {
    const shown = await this.#shown();
    const [old, label] = [labelOf(seat), this.#freeLabel(shown, wanted)];
    if (!label || !this.#isAsPlanned(shown)) return;
    await this.#device.db.seats.update(seat.key, { label });
    this.#plan.rename(seat, label);
    this.#note('seatRenamed', `${old} to ${label}`);
  }

  async #giveUp(seat: Seat) {
    const { db } = this.#device;
    const shown = await this.#shown();
    if (!this.#isAsPlanned(shown)) return;
    const { id } = shown.find(({ label }) => label === labelOf(seat));
    await db.seats.delete(seat.key);
    seat.isGivenUp = true;
    this.#note('seatGivenUp', labelOf(seat));
    if (!isUnsent(id)) return;
    // The pulled copy of a create in doubt may have appeared since the look, and deleting one copy keeps the other.
    // A held seat may get its key at any moment, so its keys from before the look and from after it both count.
    const before = await heldByKey(this.#device);
    const copies = (await this.#shown()).filter(({ label }) => seat.labels.includes(label));
    const after = await heldByKey(this.#device);
    for (const copy of copies)
      if (!before.has(copy.id) && !after.has(copy.id)) await db.seats.delete(copy.id);
  }

  /** Creates a seat that the user holds already, as an app may if its server finds instead of creating. */
  async #askAgain(seat: Seat) {
    const { db } = this.#device;
    if (!this.#world.scenario.duplicates.startsWith('found')) return this.#take();
    const status = (await db.seats.stateOf(seat.key))?.status;
    const shown = await this.#shown();
    if (status !== 'synced' || !this.#isAsPlanned(shown)) return;
    const label = labelOf(seat);
    await db.seats.create({ label });
    this.#note('seatAskedAgain', label);
  }

  async #shown(): Promise<Data[]> {
    return this.#plan.own(await this.#device.db.seats.all());
  }

  #freeLabel(shown: Data[], wanted?: string) {
    const used = [...shown.map(({ label }) => label), ...this.#plan.held.map(labelOf)];
    const free = this.#plan.labels.filter((label) => !used.includes(label));
    return wanted ? free.find((label) => label === wanted) : this.#world.random.pick(free);
  }

  /** While a seat shows twice, a change to one copy has no single meaning, so the user makes none. */
  #isAsPlanned(shown: Data[]) {
    return String(shown.map(({ label }) => label).sort()) === String(this.#plan.held.map(labelOf).sort());
  }

  #note(what: string, labels: string) {
    this.#world.count(what);
    this.#world.log(() => `${this.#device.name} ${what} ${labels}`);
  }
}
