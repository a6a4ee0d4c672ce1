import { checkAgreement, checkEdits, viewOf } from './checks.js';
import { decide } from './decisions.js';
import { Device } from './device.js';
import { OUTSIDE, runToEnd, schedule, sleep } from './loop.js';
import { MAX_DELAY_MS } from './scenario.js';
import { User } from './user.js';
import { type Counts, World } from './world.js';

const ACTIONS_EACH = 16;
const MAX_PASSES = 12;

export interface Outcome {
  readonly seed: number;
  readonly counts: Counts;
  readonly failure?: string;
  readonly trace?: string[];
}

/** One run. Everything in it follows from the seed. */
export async function simulate(seed: number, traced: boolean): Promise<Outcome> {
  const trace = traced ? [] : undefined;
  Error.stackTraceLimit = traced ? 20 : 0;
  const world = new World(seed, trace);
  trace?.push(JSON.stringify(world.scenario));
  const failure = await runToEnd(seed, async (fail) => {
    world.fail = fail;
    const devices = ['ann', 'bob', 'cyd'].map((name) => new Device(world, name));
    const users = devices.map((device) => new User(world, device));
    for (const [index, device] of devices.entries()) {
      await device.run(async () => {
        await device.open(world.random.chance(0.7));
        if (index > 0) return;
        await users[index].createFamily();
        await device.db.$sync.now();
      });
    }
    world.stormy = true;
    await Promise.all(devices.map((device, index) => work(world, device, users[index])));
    world.stormy = false;
    await calmDown(world, devices);
    await settleAndCheck(world, devices);
    for (const device of devices) await device.run(() => device.db.$close());
  }).catch((error) => (traced && error?.stack) || String(error?.message ?? error));
  return { seed, counts: world.counts, failure: failure || undefined, trace };
}

/** Resolves when the user has done all their actions, however many crashes that takes. */
function work({ random, scenario }: World, device: Device, user: User) {
  let left = ACTIONS_EACH;
  return new Promise<void>((done) => {
    const carryOn = async () => {
      while (left-- > 0) {
        await sleep(random.below(random.pick([15, scenario.pauseMs, 2 * scenario.pauseMs])));
        await user.act();
      }
      device.crashAfter(Infinity);
      schedule(OUTSIDE, 0, done);
    };
    device.onCrash = () =>
      schedule(device.owner, random.below(300), () => device.open(random.chance(0.7)).then(carryOn));
    schedule(device.owner, 0, carryOn);
  });
}

async function calmDown(world: World, devices: Device[]) {
  world.log(() => 'The faults stop');
  for (const device of devices) {
    device.offline = false;
    await device.run(async () => device.db.$sync.stop());
  }
  await sleep(2 * MAX_DELAY_MS);
  for (const device of devices) {
    device.signIn();
    // This round may only finish a listing that was broken off, so no check rests on it.
    await device.run(() => device.db.$sync.now());
  }
}

/** Syncs until a pass sends nothing, checks, has the users settle their problems, and so on until none is left. */
async function settleAndCheck(world: World, devices: Device[]) {
  const { changedSince, softDeletes } = world.scenario;
  const everyone = async <T>(step: (device: Device) => Promise<T>) => {
    const results: T[] = [];
    for (const device of devices) results.push(await device.run(() => step(device)));
    return results;
  };
  const knowsDeletes = !changedSince || softDeletes;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    await syncUntilQuiet(world, devices);
    const views = await everyone((device) => viewOf(world, device));
    const excused = checkEdits(world, views);
    for (const view of views) checkAgreement(world, view, knowsDeletes);
    if (views.some(({ problems }) => problems.length > 0)) {
      await everyone(async (device) => {
        for (const problem of await device.db.$sync.problems()) await decide(world, device, problem);
      });
      continue;
    }
    if (!knowsDeletes) {
      await everyone(({ db }) => db.$sync.now({ full: true }));
      for (const view of await everyone((device) => viewOf(world, device))) checkAgreement(world, view, true);
    }
    for (const { excuse } of excused) world.count(excuse);
    world.counts.edits = world.ledger.edits.length;
    return;
  }
  throw new Error('Problems keep coming back');
}

/** Ends when each device has had a round since the last write. */
async function syncUntilQuiet({ witness }: World, devices: Device[]) {
  for (let turn = 0, quiet = 0; quiet < devices.length; turn++) {
    if (turn === MAX_PASSES * devices.length) throw new Error('Sync never comes to rest');
    const device = devices[turn % devices.length];
    const { writes } = witness;
    await device.run(() => device.db.$sync.now());
    quiet = witness.writes > writes ? 0 : quiet + 1;
  }
}
