import type { Device } from '../device.js';
import type { Data } from '../server.js';
import type { World } from '../world.js';
import { labelOf, type Seat } from './plan.js';

/** Takes the way out that leaves the user with what they meant to hold, or waits if there is none yet. */
export async function decideOnSeat(world: World, device: Device, problem: Data) {
  const { kind, key, message } = problem;
  if (kind === 'rejected') return retryIfFree(world, device, problem);
  if (kind === 'uncertain') return lookInto(world, device, problem);
  if (kind === 'conflict' && world.seatWitness.writtenLate.has(key)) return problem.resolve('mine');
  world.fail(`${device.name} has a ${kind} problem with seat ${key}, which nobody else changes: ${message}`);
}

/** The seats that the user holds, by the key that each has on the device now. */
export async function heldByKey({ db, seatPlan }: Device) {
  const held = new Map<number, Seat>();
  for (const seat of seatPlan.held) held.set((await db.seats.get(seat.key))?.id ?? seat.key, seat);
  return held;
}

async function retryIfFree(world: World, device: Device, problem: Data) {
  const { server, seatWitness } = world;
  const held = await heldByKey(device);
  const seat = held.get(problem.key);
  const holder = seat && server.seatWith(labelOf(seat), problem.key);
  if (!holder) return problem.retry();
  if (!world.stormy && waitsForItself(world, held, problem.key)) {
    // Refused renames have come to wait for each other. Giving up one of the seats frees a label.
    await device.db.seats.delete(problem.key);
    seat.isGivenUp = true;
    return device.seatPlan.take((await device.db.seats.create({ label: labelOf(seat) })).id, labelOf(seat));
  }
  // A late write has put an old label back, and nothing frees it unless the user renames that seat again.
  if (seatWitness.lateLabels.has(holder.id) && held.has(holder.id))
    await device.db.seats.update(holder.id, { label: labelOf(held.get(holder.id)) });
}

function waitsForItself({ server }: World, held: Map<number, Seat>, key: number) {
  const met = new Set<number>();
  for (let next = key; held.has(next) && !met.has(next); ) {
    met.add(next);
    next = server.seatWith(labelOf(held.get(next)), next)?.id;
    if (next === key) return true;
  }
  return false;
}

/** The create has arrived if the server has a record for it that belongs to no other seat. */
async function lookInto({ inFlight, server }: World, device: Device, problem: Data) {
  const { db, seatPlan } = device;
  const seat = seatPlan.seats.find(({ key }) => key === problem.key);
  // Asking again for a seat does no harm, however often it arrives.
  const labels = seat?.labels ?? [];
  const isOnItsWay = ({ method, body }) => method === 'POST' && seatPlan.labels.includes(body.label);
  if ([...inFlight].some(isOnItsWay)) return;
  let isUnclear = false;
  for (const { id } of server.records('seats').filter(({ label }) => labels.includes(label))) {
    try {
      await db.seats.refresh(id);
    } catch {
      return;
    }
    // A record that stays hidden is that of a seat which was given up.
    const isShown = await db.seats.get(id);
    if (!isShown || (await heldByKey(device)).has(id)) continue;
    if (problem.candidates.some((candidate) => candidate.id === id)) return problem.adopt(id);
    isUnclear = true;
  }
  // Such a record is not listed yet, or comes from another create in doubt. A later look tells which.
  if (!isUnclear) await problem.retry();
}
