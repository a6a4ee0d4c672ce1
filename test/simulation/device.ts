import { type Build, CURRENT, RELEASE } from './builds.js';
import { Disk } from './disk.js';
import { dropTasksOf, now, type Owner, runAs } from './loop.js';
import { fetchFor } from './network.js';
import { restOptionsOf } from './scenario.js';
import { SeatPlan } from './seats/plan.js';
import type { Data } from './server.js';
import type { World } from './world.js';

// Opening takes about this many tasks when it upgrades the database.
const UPGRADE_TASKS = 40;

/** One client: a disk that lasts, and a process that may not. */
export class Device {
  readonly name: string;
  readonly crashes: number[] = [];
  readonly seatPlan: SeatPlan;
  /** The code that last opened the database. */
  build: Build;
  /** The next process runs the current code. */
  isUpgradeDue = false;
  /** The process that is running now. */
  owner: Owner;
  db: Data;
  offline = false;
  validToken = 0;
  /** The change that the user's last write made. */
  lastChange: { before?: Data; after?: Data } | undefined;
  /** Called when a process has ended, to start the next. */
  onExit = () => {};
  readonly #world: World;
  readonly #disk = new Disk();
  readonly #clockSkewMs: number;
  #token = 0;
  #tasksToLive = Infinity;
  #isClosed = false;
  #isUpgrading = false;

  constructor(world: World, name: string) {
    this.#world = world;
    this.name = name;
    this.#clockSkewMs = world.random.pick([0, 0, -86_400_000, 86_400_000]);
    this.seatPlan = new SeatPlan(name);
    this.build = world.random.chance(world.scenario.releaseShare) ? RELEASE : CURRENT;
    this.#boot();
  }

  run<T>(work: () => Promise<T>) {
    return runAs(this.owner, work);
  }

  async open(autoSync: boolean) {
    const world = this.#world;
    if (this.isUpgradeDue) this.#beginUpgrade();
    if (this.#isUpgrading && world.random.chance(0.4)) this.crashAfter(world.random.below(UPGRADE_TASKS));
    const { openCache, rest, models } = this.build;
    const { seats, ...withoutSeats } = models;
    const remote = rest({
      ...restOptionsOf(world.scenario, this.build),
      fetch: fetchFor(world, this),
      headers: () => ({ authorization: `Bearer ${this.#token}` }),
      onUnauthorized: world.random.chance(0.5) ? () => this.signIn() : undefined,
    });
    this.db = await openCache({
      name: this.name,
      models: world.scenario.hasSeats ? models : withoutSeats,
      remote,
      autoSync: autoSync && { intervalMs: 3000 },
      onError: world.fail,
    });
    this.#isUpgrading = false;
    this.db.$subscribe((change) => {
      if (change.after) world.ledger.noteKey(change.model, change.after);
      if (change.model === 'seats' && change.before && change.before.id !== change.key)
        this.seatPlan.noteServerKey(change.before.id, change.key);
      if (change.source === 'local') this.lastChange = change;
      world.log(
        () => `  ${this.name} shows (${change.source}) ${change.key}: ${JSON.stringify(change.after)}`,
      );
    });
  }

  signIn() {
    this.#token = this.validToken;
  }

  /** A task is one step of a transaction, one timer or one reply, so the crash can fall anywhere. */
  crashAfter(tasks: number) {
    this.#tasksToLive = tasks;
  }

  /** Closes the cache and ends the process, so the caller never goes on. */
  async quit() {
    await this.db.$close();
    [this.#isClosed, this.#tasksToLive] = [true, 0];
    await new Promise(() => {});
  }

  #beginUpgrade() {
    const world = this.#world;
    const outbox = this.#disk.releaseOutbox(this.name);
    world.log(() => `${this.name} UPGRADES with ${JSON.stringify(outbox)}`);
    world.count('upgrade');
    if (outbox.length > 0) world.count('upgradeWithUnsentWork');
    if (outbox.some(({ attempt }) => attempt?.op === 'create')) world.count('upgradeWithCreateInDoubt');
    [this.build, this.isUpgradeDue, this.#isUpgrading] = [CURRENT, false, true];
  }

  #boot() {
    const afterTask = () => this.owner === owner && this.#tasksToLive-- <= 0 && this.#exit();
    const owner: Owner = { clockSkewMs: this.#clockSkewMs, indexedDB: this.#disk.mount(), afterTask };
    this.owner = owner;
  }

  /** No code of the process runs again, not even a `finally`, and what it had not committed is rolled back. */
  #exit() {
    const world = this.#world;
    world.log(() => `${this.name} ${this.#isClosed ? 'QUITS' : 'CRASHES'}`);
    world.count(this.#isClosed ? 'quit' : 'crash');
    if (!this.#isClosed) this.crashes.push(now);
    [this.#isClosed, this.#tasksToLive] = [false, Infinity];
    dropTasksOf(this.owner);
    const undoneWrites = this.#disk.unmount();
    if (this.#isUpgrading && undoneWrites > 0) world.count('upgradeCrashedHalfway');
    this.#boot();
    this.onExit();
  }
}
