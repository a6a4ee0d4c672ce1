import { CURRENT } from './builds.js';
import { change, newRecord, type Screen } from './changes.js';
import { decide } from './decisions.js';
import type { Device } from './device.js';
import { type Cells, differing, type Edit, isUnsent, isWithin } from './ledger.js';
import { MODEL_NAMES, type ModelName } from './models.js';
import { SeatUser } from './seats/user.js';
import type { Data } from './server.js';
import type { World } from './world.js';

const ACTIONS = {
  create: 5,
  createFamily: 1,
  createCycle: 0.5,
  update: 12,
  undo: 2,
  delete: 2,
  openDraft: 2,
  saveDraft: 3,
  decide: 4,
  sync: 4,
  refresh: 0.5,
  toggleNetwork: 1,
  crash: 1.5,
};
const SEAT_WEIGHT = 12;
const MODELS = { orders: 4, customers: 1, products: 1 };
const SYNC_FAILURES = ['offline', 'unauthorized', 'remote'];

/** Gives nothing for an error with one of these codes, and throws any other. */
export function tolerate(...codes: string[]) {
  return (error) => {
    if (!codes.includes(error?.code)) throw error;
  };
}

export async function screenOf({ db }: Device): Promise<Screen> {
  const lists = await Promise.all(MODEL_NAMES.map((model) => db[model].all()));
  return Object.fromEntries(MODEL_NAMES.map((model, index) => [model, lists[index]])) as Screen;
}

/** Someone at a device, who uses the public API alone and tells the ledger of each save that resolved. */
export class User {
  readonly #world: World;
  readonly #device: Device;
  /** People keep working on what they have just touched, which is then often on its way. */
  #recent: { model: ModelName; key: unknown } | undefined;
  #undoable: { model: ModelName; key: unknown; edit: Edit; title: string } | undefined;
  #draft: { model: ModelName; seen: Cells; open?: Data; owner: unknown } | undefined;

  constructor(world: World, device: Device) {
    this.#world = world;
    this.#device = device;
  }

  async act() {
    // The release sends the writes of seats in the wrong order.
    const usesSeats = this.#world.scenario.hasSeats && this.#device.build === CURRENT;
    const action = this.#world.random.weighted({ ...ACTIONS, changeSeats: usesSeats ? SEAT_WEIGHT : 0 });
    this.#world.log(() => `${this.#device.name} does ${action}`);
    await this[action]();
  }

  async create(wanted = this.#world.random.weighted(MODELS)) {
    const [model, input] = newRecord(this.#world, await screenOf(this.#device), wanted);
    const created = await this.#device.db[model].create(input);
    this.#saved(model, created, new Map(), created);
  }

  async createFamily() {
    const world = this.#world;
    const family = await this.#device.db.$transaction(async (tx) => {
      const screen: Screen = { customers: [], products: [], orders: [] };
      for (const model of MODEL_NAMES)
        screen[model].push(await tx[model].create(newRecord(world, screen, model)[1]));
      return screen;
    });
    for (const model of MODEL_NAMES) this.#saved(model, family[model][0], new Map(), family[model][0]);
  }

  /** Makes up to three new orders, each following the one before, and then has the first follow the last. */
  async createCycle() {
    const [world, { db, build }] = [this.#world, this.#device];
    const orders: Data[] = [];
    for (let left = world.random.below(3); left >= 0; left--) {
      const [model, input] = newRecord(world, await screenOf(this.#device), 'orders');
      if (model !== 'orders') return;
      const created = await db.orders.create({ ...input, followsId: orders.at(-1)?.id ?? null });
      this.#saved(model, created, new Map(), created);
      orders.push(created);
    }
    const [first, last] = [orders[0], orders.at(-1)];
    let [seen, wanted]: [Cells?, Data?] = [];
    const recipe = (value) => {
      [seen, wanted] = [world.ledger.cellsOf(value), value];
      if (world.ledger.claim(`${first.tag}/followsId`, last.tag)) value.followsId = last.id;
    };
    const saved = await db.orders.update(first.id, recipe).catch(tolerate('not-found'));
    if (!saved) return;
    this.#saved('orders', saved, seen, wanted);
    if (isUnsent(saved.id) && build === CURRENT) world.count('cycleOfNewOrders');
  }

  changeSeats() {
    return new SeatUser(this.#world, this.#device).act();
  }

  async update() {
    const { ledger } = this.#world;
    const { screen, model, key } = await this.#choose();
    if (key === undefined) return;
    let [seen, wanted, title]: [Cells?, Data?, string?] = [];
    const recipe = (value) => {
      [seen, wanted, title] = [ledger.cellsOf(value), value, value.title];
      change(this.#world, screen, model, value);
    };
    const saved = await this.#device.db[model].update(key, recipe).catch(tolerate('not-found'));
    const edit = saved && this.#saved(model, saved, seen, wanted).find(({ cell }) => cell === 'title');
    if (edit) this.#undoable = { model, key, edit, title };
  }

  /** Puts a title back as it was, which leaves nothing to send unless the change has left already. */
  async undo() {
    const { ledger } = this.#world;
    if (!this.#undoable) return;
    const { model, key, edit, title } = this.#undoable;
    this.#undoable = undefined;
    let restored: Cells | undefined;
    const recipe = (value) => {
      if (value.title.toLowerCase() === edit.value)
        restored = ledger.cellsOf(Object.assign(value, { title }));
    };
    const saved = await this.#device.db[model].update(key, recipe).catch(tolerate('not-found'));
    if (saved && restored) ledger.undo(edit, restored);
  }

  async delete() {
    const [{ ledger }, device] = [this.#world, this.#device];
    const { screen, model, key } = await this.#choose();
    if (key === undefined) return;
    device.lastChange = undefined;
    await device.db[model].delete(key);
    const before = device.lastChange?.before;
    if (!before) return;
    const [seen, { tag }] = [ledger.cellsOf(before), before];
    const isOtherCopy = (other) => other.tag === tag && isUnsent(other.id) !== isUnsent(before.id);
    // A lone copy may get its server key between the look at the screen and the delete.
    const copies = screen[model].filter((record) => record.tag === tag);
    const other = copies.length > 1 && copies.find(isOtherCopy);
    if (other) return ledger.deleteCopy(device.name, tag, seen, ledger.cellsOf(other));
    this.#saved(model, before, seen, undefined);
  }

  async openDraft() {
    if (this.#draft) return this.saveDraft();
    const [world, { db, owner }] = [this.#world, this.#device];
    const { screen, model: chosen, key } = await this.#choose();
    const isNew = key === undefined || world.random.chance(0.25);
    const [model, input] = isNew ? newRecord(world, screen, chosen) : [chosen];
    const options = { persist: `draft ${world.ledger.fresh()}` };
    const opening = isNew ? db[model].draft(input, options) : db[model].edit(key, options);
    const open = await opening.catch(tolerate('not-found'));
    if (!open) return;
    const seen = world.ledger.cellsOf(isNew ? undefined : open.value);
    await open.update((value) => {
      for (let left = world.random.below(3); left >= 0; left--) change(world, screen, model, value);
    });
    if (open.isDirty) this.#draft = { model, seen, open, owner };
  }

  async saveDraft() {
    if (!this.#draft) return;
    const [{ ledger, random }, device] = [this.#world, this.#device];
    const { model, seen, open, owner } = this.#draft;
    const draft =
      owner === device.owner
        ? open
        : (await device.db[model].drafts()).find(({ name }) => name === open.name);
    if (!draft) return this.#world.fail(`A crash lost the persisted ${open.name}`);
    const wanted = draft.value;
    const onConflict = random.pick([undefined, undefined, 'mine']);
    device.lastChange = undefined;
    const saved = await draft.save({ onConflict }).catch(tolerate('conflict', 'not-found'));
    this.#draft = undefined;
    if (!saved) return draft.discard();
    this.#world.count('draftSaved');
    const { before, after } = device.lastChange ?? {};
    if (onConflict && after) {
      const fields = differing(seen, ledger.cellsOf(wanted)).map((cell) => cell.split('.')[0]);
      const overridden = differing(ledger.cellsOf(before), ledger.cellsOf(after));
      // A list that was only reordered shows in no cell.
      const inDraft = (cell) => /^(items|extras)/.test(cell) || fields.some((field) => isWithin(cell, field));
      ledger.replace(
        device.name,
        saved.tag,
        ledger.cellsOf(before),
        before ? overridden.filter(inDraft) : [''],
      );
    }
    // A record that had only left the scope is not brought back, so a second one would be a double.
    const wasDeleted = ledger.edits.some(
      ({ tag, cell, value }) => tag === saved.tag && cell === '' && !value,
    );
    // Once the cache has forgotten a delete, a draft is saved over it without `onConflict`, and sync asks instead.
    const isRevival = wasDeleted || (onConflict && !this.#world.scenario.quirks.isScoped);
    if (after && !before && seen.size > 0 && isRevival) ledger.revive(saved.tag);
    this.#saved(model, saved, seen, wanted);
  }

  async decide() {
    const problem = this.#world.random.pick(await this.#device.db.$sync.problems());
    if (problem) await decide(this.#world, this.#device, problem);
  }

  sync() {
    const { random, fail } = this.#world;
    this.#device.signIn();
    const options = random.pick([{}, {}, {}, { pull: false }, { full: true }]);
    this.#device.db.$sync
      .now(options)
      .catch((error) => this.#tolerateSyncFailure(error))
      .catch(fail);
  }

  async refresh() {
    const { model, key } = await this.#choose();
    if (key !== undefined)
      this.#device.db[model]
        .refresh(key)
        .catch((error) => this.#tolerateSyncFailure(error))
        .catch(this.#world.fail);
  }

  /** The new code arrives with the next process: after a crash, or at once. */
  async upgrade({ byCrash }: { byCrash: boolean }) {
    this.#device.isUpgradeDue = true;
    if (byCrash) this.crash();
    else await this.#device.quit();
  }

  toggleNetwork() {
    this.#device.offline = !this.#device.offline && this.#world.random.chance(0.6);
  }

  crash() {
    this.#device.crashAfter(this.#world.random.below(250));
  }

  #tolerateSyncFailure(error: unknown) {
    tolerate(...SYNC_FAILURES, ...(this.#device.isUpgradeDue ? ['closed'] : []))(error);
  }

  async #choose() {
    const { random } = this.#world;
    const screen = await screenOf(this.#device);
    if (this.#recent && random.chance(0.45)) return { screen, ...this.#recent };
    const model = random.weighted(MODELS);
    return { screen, model, key: random.pick(screen[model])?.id };
  }

  #saved(model: ModelName, record: Data, seen: Cells, wanted: Data | undefined) {
    const { ledger } = this.#world;
    ledger.noteKey(model, record);
    this.#recent = wanted && { model, key: record.id };
    return ledger.save(this.#device.name, record, seen, ledger.cellsOf(wanted));
  }
}
