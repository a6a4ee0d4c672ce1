import { isDeepStrictEqual } from 'node:util';
import { CURRENT } from './builds.js';
import type { Screen } from './changes.js';
import type { Device } from './device.js';
import { type Edit, RECORD } from './ledger.js';
import { MODEL_NAMES } from './models.js';
import { isInScope } from './quirks.js';
import type { Data } from './server.js';
import { screenOf } from './user.js';
import type { World } from './world.js';

/** What a device shows once it has nothing more to send. */
export interface View {
  readonly name: string;
  readonly screen: Screen;
  /** Those of the ledger's models. */
  readonly problems: Data[];
  readonly hasSeatProblem: boolean;
  /** The tags of the records that have a problem, or wait for one that has. */
  readonly held: Set<string>;
}

export async function viewOf({ ledger }: World, device: Device): Promise<View> {
  const { name, db } = device;
  const [screen, all] = [await screenOf(device), await db.$sync.problems()];
  const problems = all.filter(({ model }) => model !== 'seats');
  const held = new Set<string>(problems.map(({ model, key }) => ledger.tagOf(model, key)));
  if (db.$sync.status.pending > 0) {
    if (all.length === 0) throw new Error(`${name} has work that it never sends`);
    for (const { id, tag } of screen.orders)
      if (problems.length > 0 && (await db.orders.stateOf(id)).status !== 'synced') held.add(tag);
  }
  return { name, screen, problems, hasSeatProblem: all.length > problems.length, held };
}

/** Every saved edit is on the server, was knowingly replaced, or stands as a problem. Gives the excused ones. */
export function checkEdits({ ledger, server }: World, views: View[]): Edit[] {
  const stored = MODEL_NAMES.flatMap((model) => server.records(model));
  const shows = (records: Data[], { tag, cell, value }: Edit) => {
    const copies = records.filter((record) => record.tag === tag);
    // A record that was brought back is a new one, which an earlier removal does not bind.
    if (value === undefined && ledger.revivals.has(tag)) return true;
    return (copies.length > 0 ? copies : [undefined]).some(
      (copy) => ledger.cellsOf(copy).get(cell) === value,
    );
  };
  const stands = (edit: Edit) =>
    views.some(
      ({ held, screen, problems }) =>
        (held.has(edit.tag) && shows(Object.values(screen).flat(), edit)) ||
        // A delete cannot be seen on screen, and may be waiting for a record that refers to it.
        (edit.cell === RECORD && edit.value === undefined && problems.length > 0),
    );
  const missing = ledger.edits.filter((edit) => ledger.isOwed(edit) && !shows(stored, edit) && !stands(edit));
  const lost = missing.find((edit) => !edit.excuse);
  if (!lost) return missing;
  const { by, tag, cell, value = 'removed' } = lost;
  throw new Error(`An edit was lost: ${by} saved ${tag} ${cell || 'itself'} as ${value}`);
}

/** Every record without a problem is as the server has it. Only a full listing can show a hard delete. */
export function checkAgreement(
  { server, scenario }: World,
  { name, screen, held }: View,
  knowsDeletes: boolean,
) {
  for (const model of MODEL_NAMES) {
    const keys = [...server.records(model), ...(knowsDeletes ? screen[model] : [])]
      .filter(({ tag }) => !held.has(tag))
      .map(({ id }) => id);
    for (const key of new Set(keys)) {
      const [stored, shown] = [server.find(model, key), screen[model].find(({ id }) => id === key)];
      // One that has left the scope goes with the next full listing.
      if (stored && !isInScope(scenario.quirks, stored) && (!shown || scenario.changedSince)) continue;
      if (isDeepStrictEqual(stored && CURRENT.models[model].decode(stored), shown)) continue;
      const sides = `${JSON.stringify(shown)} against ${JSON.stringify(stored)}`;
      throw new Error(`${name} differs from the server in ${model} ${key}: ${sides}`);
    }
  }
}

/** A server that stores every write, however late or rewritten, leaves no record `rejected` that one user alone has changed. */
export function checkNoFalseAlarm({ ledger, scenario, witness }: World, { name, problems }: View) {
  for (const { kind, model, key, status, issues, message } of problems) {
    if (kind !== 'rejected') continue;
    const tag = ledger.tagOf(model, key);
    // A create is not repeated after a 404, so an outage that ends in the very next moment leaves it to be retried.
    const hasReason =
      status === 422 ||
      (status === 404 && scenario.quirks.hasGatewaySpells) ||
      issues.some((issue) => issue.message === 'Not allowed');
    const isAlone = ledger.authors.get(tag)?.size === 1 && !witness.writtenLate.has(tag);
    if (!hasReason && isAlone && !scenario.quirks.ignores)
      throw new Error(`${name} was given a false alarm, or a refusal without its reason: ${message}`);
  }
}
