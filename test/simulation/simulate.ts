import { RELEASE } from './builds.js';
import { checkAgreement, checkEdits, checkNoFalseAlarm, viewOf } from './checks.js';
import { decide } from './decisions.js';
import { Device } from './device.js';
import { OUTSIDE, runToEnd, schedule, sleep } from './loop.js';
import { MAX_LAG_MS } from './quirks.js';
import { MAX_DELAY_MS } from './scenario.js';
import { checkLabels, checkSeatAgreement } from './seats/checks.js';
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
  const upgradeAt = 2 + random.below(ACTIONS_EACH - 4);
  return new Promise<void>((done) => {
    const carryOn = async () => {
      while (left-- > 0) {
        await sleep(random.below(random.pick([15, scenario.pauseMs, 2 * scenario.pauseMs])));
        if (device.build === RELEASE && left === upgradeAt)
          await user.upgrade({ byCrash: random.chance(0.5) });
        await user.act();
      }
      if (device.build === RELEASE) await user.upgrade({ byCrash: false });
      device.crashAfter(Infinity);
      schedule(OUTSIDE, 0, done);
    };
    device.onExit = () =>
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
  // Long enough for every request to land, and for a client to stop reckoning with a lagging replica.
  await sleep(5 * MAX_DELAY_MS);
  for (const device of devices) {
    device.signIn();
    // This round may only finish a listing that was broken off, so no check rests on it.
    await device.run(() => device.db.$sync.now());
  }
}

/** Syncs until a pass sends nothing, checks, has the users settle their problems, and so on until none is left. */
async function settleAndCheck(world: World, devices: Device[]) {
  const { changedSince, softDeletes, hasSeats, quirks } = world.scenario;
  const everyone = async <T>(step: (device: Device) => Promise<T>) => {
    const results: T[] = [];
    for (const device of devices) results.push(await device.run(() => step(device)));
    return results;
  };
  const knowsDeletes = !changedSince || (softDeletes && !quirks.isScoped);
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    await syncUntilQuiet(world, devices);
    const views = await everyone((device) => viewOf(world, device));
    const excused = checkEdits(world, views);
    for (const view of views) {
      checkAgreement(world, view, knowsDeletes);
      checkNoFalseAlarm(world, view);
    }
    const undoneRenames = await everyone(async (device) => {
      if (!hasSeats || views[devices.indexOf(device)].hasSeatProblem) return 0;
      await checkSeatAgreement(world, device, knowsDeletes);
      return checkLabels(world, device);
    });
    if (views.some(({ problems, hasSeatProblem }) => problems.length > 0 || hasSeatProblem)) {
      await everyone(async (device) => {
        for (const problem of await device.db.$sync.problems()) await decide(world, device, problem);
      });
      continue;
    }
    if (!knowsDeletes) {
      await everyone(({ db }) => db.$sync.now({ full: true }));
      for (const view of await everyone((device) => viewOf(world, device))) checkAgreement(world, view, true);
      if (hasSeats) await everyone((device) => checkSeatAgreement(world, device, true));
    }
    for (const { excuse } of excused) world.count(excuse);
    for (const undone of undoneRenames) if (undone > 0) world.count('lateWrite', undone);
    world.counts.edits = world.ledger.edits.length;
    return;
  }
  throw new Error('Problems keep coming back');
}

/** Ends when each device has had a round since the last write. */
async function syncUntilQuiet(world: World, devices: Device[]) {
  const { delays, ignores, refusesIn200 } = world.scenario.quirks;
  // It takes two rounds to find that a write was ignored, and one more to send what was saved after it.
  const quietTurns = devices.length * (delays || ignores || refusesIn200 ? 3 : 1);
  for (let turn = 0, quiet = 0; quiet < quietTurns; turn++) {
    if (turn === MAX_PASSES * quietTurns) throw new Error('Sync never comes to rest');
    const device = devices[turn % devices.length];
    const { writes } = world;
    await device.run(() => device.db.$sync.now());
    const hasWritten = world.writes > writes;
    quiet = hasWritten ? 0 : quiet + 1;
    // Long enough for every write to show, and for every 202 to be overdue.
    if (delays) await sleep(4 * MAX_LAG_MS);
  }
}
