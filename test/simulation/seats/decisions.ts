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

async function retryIfFree({ server, seatWitness }: World, device: Device, problem: Data) {
  const held = await heldByKey(device);
  const seat = held.get(problem.key);
  const holder = seat && server.seatWith(labelOf(seat), problem.key);
  if (!holder) return problem.retry();
  // A late write has put an old label back, and nothing frees it unless the user renames that seat again.
  if (seatWitness.lateLabels.has(holder.id) && held.has(holder.id))
    await device.db.seats.update(holder.id, { label: labelOf(held.get(holder.id)) });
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
