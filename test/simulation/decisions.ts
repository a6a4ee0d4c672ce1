import type { Device } from './device.js';
import { differing, RECORD } from './ledger.js';
import { LISTS } from './models.js';
import { decideOnSeat } from './seats/decisions.js';
import type { Data } from './server.js';
import type { World } from './world.js';

/** Takes one of a problem's ways out, and tells the ledger what the user was shown and gave up. */
export async function decide(world: World, device: Device, problem: Data) {
  const { kind, model, key, paths } = problem;
  world.count(model === 'seats' ? `${kind}Seat` : `${kind}Problem`);
  if (problem.issues?.some(({ message }) => message === 'Not stored')) world.count('ignoredProblem');
  world.log(() => `${device.name} meets ${kind} on ${model} ${key} ${paths ?? ''}`);
  device.lastChange = undefined;
  // Nobody can find out the truth about a create while it may be hidden.
  if (kind === 'uncertain' && world.server.isLagging) return;
  if (kind === 'blocked' && !world.stormy) await checkBlocked(world, device, problem);
  if (model !== 'seats') await checkTruthful(world, device, problem);
  try {
    if (model === 'seats') await decideOnSeat(world, device, problem);
    else if (kind === 'conflict') await resolve(world, device, problem);
    else if (kind === 'uncertain') await lookInto(world, device, problem);
    else if (kind === 'invalid') world.fail(problem.message);
    else if (kind === 'rejected' && world.stormy && world.random.chance(0.4)) await problem.retry();
    else await discard(world, device, problem);
  } catch (error) {
    // Sync has moved on since the problem was listed.
    if (error?.code !== 'not-found' && error?.code !== 'conflict') throw error;
  }
}

/** A cycle of new orders is sent as a create and an update, so only a reference to a lost record blocks. */
async function checkBlocked(world: World, { name, db }: Device, { model, key, paths }: Data) {
  if (!paths.includes('followsId')) return;
  const order = await db[model].get(key);
  if (order?.followsId && (await db.orders.get(order.followsId)))
    world.fail(`${name} has ${order.tag} blocked, though the order that it follows is there`);
}

async function discard({ ledger, server }: World, device: Device, problem: Data) {
  await problem.discard();
  const { before, after } = device.lastChange ?? {};
  const [mine, left] = [ledger.cellsOf(before), ledger.cellsOf(after)];
  const tag = ledger.tagOf(problem.model, problem.key);
  // Discarding a create that was deleted since changes nothing on screen, but gives up that delete.
  const places = before || after ? differing(mine, left) : problem.kind === 'uncertain' ? [RECORD] : [];
  ledger.replace(device.name, tag, mine, places);
  // So does discarding the removal of a line whose addition was in doubt, and has arrived.
  const stored = ledger.cellsOf(server.find(problem.model, problem.key));
  for (const edit of ledger.shownBy(tag, mine))
    if (edit.by === device.name && edit.value === undefined && stored.has(edit.cell) && !left.has(edit.cell))
      edit.replaced++;
}

async function resolve(world: World, device: Device, problem: Data) {
  const { ledger, random, scenario, witness } = world;
  const { mine, theirs, paths } = problem;
  const { tag } = mine ?? theirs;
  const isAlone = ledger.authors.get(tag).size === 1 && !ledger.revivals.has(tag);
  if (isAlone && scenario.normalises !== 'rewrites' && !witness.writtenLate.has(tag))
    world.fail(`${device.name} is in conflict with its own write to ${tag}, at ${paths}`);

  const choice = random.pick(mine && theirs ? ['mine', 'theirs', 'value'] : ['mine', 'theirs']);
  world.log(() => `${device.name} chooses ${choice}: ${JSON.stringify({ mine, theirs })}`);
  if (choice === 'value') {
    const value = { ...theirs, title: `t${ledger.fresh()}` };
    await problem.resolve(value);
    const [seen, chosen] = [ledger.cellsOf(mine), ledger.cellsOf(value)];
    ledger.replace(device.name, tag, seen, differing(seen, chosen));
    ledger.save(device.name, theirs, ledger.cellsOf(theirs), chosen);
    return;
  }
  await problem.resolve(choice);
  const places = mine && theirs ? paths.flatMap((path) => placesOf(path, [mine, theirs])) : [RECORD];
  ledger.replace(device.name, tag, ledger.cellsOf(choice === 'mine' ? theirs : mine), places);
  if (choice === 'mine' && !theirs) ledger.revive(tag);
}

/** A path names a line by its index on one side or the other, and the ledger by its tag. */
function placesOf(path: string, sides: Data[]) {
  const [list, index, ...rest] = path.split('.');
  if (!LISTS.includes(list) || index === undefined) return [path];
  return sides.flatMap((side) =>
    side[list][index] ? [[list, side[list][index].tag, ...rest].join('.')] : [],
  );
}

/** This user finds out the truth, so that a double is never the user's own doing. */
async function lookInto(world: World, device: Device, problem: Data) {
  const { model, key } = problem;
  const tag = world.ledger.tagOf(model, key);
  if ([...world.inFlight].some(({ method, body }) => method === 'POST' && body.tag === tag)) return;
  const made = world.witness.lastCreate(device, tag);
  const found = made && world.server.find(model, made.id);
  if (found && model !== 'products') {
    await device.db[model].refresh(found.id).catch(() => {});
    await problem.adopt(found.id);
  } else if (made || world.random.chance(0.2)) await discard(world, device, problem);
  else await problem.retry();
}

/** A problem that would clear by itself later must still not mislead the user who meets it now. */
async function checkTruthful(world: World, device: Device, problem: Data) {
  const { kind, model, key, status, issues, message, theirs } = problem;
  const { delays, ignores } = world.scenario.quirks;
  if (delays) return;
  // Under a client's key, somebody may have created the record again.
  if (kind === 'conflict' && !theirs && model !== 'products' && world.server.find(model, key))
    world.fail(`${device.name} was told that a record is deleted, and it is not: ${message}`);
  const isMissingReason =
    kind === 'rejected' && status === 200 && issues.every((one) => one.message === 'Not stored');
  const isCalledAccepted =
    kind === 'uncertain' &&
    /was accepted/.test(message) &&
    !world.witness.lastCreate(device, world.ledger.tagOf(model, key));
  const isRefused = /^refused/.test((await device.db[model].get(key))?.title);
  if (isRefused && !ignores && (isMissingReason || isCalledAccepted))
    world.fail(`${device.name} was given a refusal without its reason: ${message}`);
}
