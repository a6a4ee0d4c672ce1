import { isDeepStrictEqual } from 'node:util';
import { CURRENT } from '../builds.js';
import type { Device } from '../device.js';
import type { Data } from '../server.js';
import type { World } from '../world.js';
import { heldByKey } from './decisions.js';
import { labelOf } from './plan.js';

/** The server holds the labels that the user meant to hold, each once. Gives how many a late write has undone. */
export async function checkLabels({ server, seatWitness }: World, device: Device) {
  const { name, seatPlan } = device;
  const meant = new Map(seatPlan.held.map((seat) => [seat, labelOf(seat)]));
  let undone = 0;
  for (const [key, seat] of await heldByKey(device)) {
    const late = seatWitness.lateLabels.get(key);
    if (late === undefined || late === labelOf(seat)) continue;
    meant.set(seat, late);
    undone++;
  }
  const wanted = [...meant.values()].sort();
  const stored = seatPlan.own(server.records('seats')).map(({ label }) => label);
  if (isDeepStrictEqual(wanted, stored.sort())) return undone;
  throw new Error(`The seats are wrong: ${name} meant to hold [${wanted}], and the server has [${stored}]`);
}

/** The device shows everyone's seats as the server has them. Only a full listing can show a hard delete. */
export async function checkSeatAgreement({ server }: World, device: Device, knowsDeletes: boolean) {
  const byKey = (a: Data, b: Data) => a.id - b.id;
  const stored = server.records('seats').map((seat) => CURRENT.models.seats.decode(seat));
  const shown = (await device.db.seats.all()).filter(
    ({ id, label }) => knowsDeletes || device.seatPlan.labels.includes(label) || server.find('seats', id),
  );
  if (isDeepStrictEqual(shown.sort(byKey), stored.sort(byKey))) return;
  const sides = `${JSON.stringify(shown)} against ${JSON.stringify(stored)}`;
  throw new Error(`${device.name} differs from the server in seats: ${sides}`);
}
