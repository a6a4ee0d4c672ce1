import type { ModelSpec } from '../model/spec.js';
import type { JsonObject } from '../value/json.js';
import { editedFields } from './fields.js';
import { lastSeen, type Row, type RowFields } from './row.js';
import {
  isProblem,
  lastOperation,
  type Operation,
  type Operations,
  type Positions,
  type Problem,
  type Work,
} from './state.js';

// What the moves are made of. Only this folder may import it.

export function seal(fields: RowFields): Row {
  // The seal exists in the types alone.
  return fields as Row;
}

export function amended(row: Row, change: Partial<RowFields>): Row {
  return seal({ ...row, ...change });
}

/** The row with nothing left to send, showing `json`. */
export function settled(row: Row, json: JsonObject | null): Row {
  return amended(row, { json, state: { kind: json ? 'synced' : row.stamp > 0 ? 'tombstone' : 'absent' } });
}

/** `work`, under the problem that the row has, if any. */
export function keepingProblem({ state }: Row, work: Work): Work | Problem {
  if (!isProblem(state)) return work;
  if (state.kind !== 'uncertain') return { ...state, work };
  return work.kind === 'create-sent' ? { ...state, work } : work;
}

/** An operation at this place. `withWork` works out what kind it is, and fills in the version of a record's last one. */
export function operationAt({ position, savedAt }: Positions, version: JsonObject = {}): Operation {
  return { kind: 'update', position, savedAt, version };
}

/** All of a record's operations as one, which stands at the first one's position unless another is given. */
export function joined(work: Work, position = work.operations[0].position): Operations {
  return [{ ...lastOperation(work), position }];
}

export function mapOperations(
  [first, ...rest]: Operations,
  change: (one: Operation) => Operation,
): Operations {
  return [change(first), ...rest.map(change)];
}

/**
 * The row in this state, showing `json`. Every move that leaves work ends here, so these rules always hold:
 * the last operation leads to `json`, no operation is empty, and a record with nothing to send is settled.
 */
export function withWork(spec: ModelSpec, row: Row, state: Work | Problem, json = row.json): Row {
  const work = isProblem(state) ? state.work : state;
  const awaitsAnswer = !!work.attempt || (work.base !== null && work.unconfirmed.length > 0);
  if (!awaitsAnswer && state.kind !== 'conflict') {
    if (!work.base && !json) return settled(row, null);
    const { base } = work;
    // An earlier operation counts even if the last takes it back: an order is reopened, given a line, and submitted again.
    const versions = [json, ...work.operations.slice(0, -1).map(({ version }) => version)];
    if (base && versions.every((version) => version && editedFields(spec, base, version).length === 0)) {
      const back = settled(row, spec.withLocal(base, json));
      return 'baseUnread' in work && work.baseUnread ? amended(back, { state: { kind: 'unread' } }) : back;
    }
  }
  const operations = json ? leadingTo(spec, work, spec.withoutLocal(json)) : deleting(work, lastSeen(row));
  const next = amended(row, { json, state });
  return amended(next, { state: keepingProblem(next, { ...work, operations }) });
}

/** A delete makes the edits before it pointless. It takes their position, since later work may count on them. */
function deleting(work: Work, deleted: JsonObject | null): Operations {
  const [{ position, savedAt }] = joined(work);
  return [{ kind: 'delete', position, savedAt, version: null, deleted }];
}

function leadingTo(spec: ModelSpec, work: Work, last: JsonObject): Operations {
  const differ = (a: JsonObject | null, b: JsonObject) => !a || editedFields(spec, a, b).length > 0;
  const kept: Operation[] = [];
  const next = ({ position, savedAt }: Positions, version: JsonObject): Operation => ({
    kind: work.base || kept.length > 0 ? 'update' : 'create',
    position,
    savedAt,
    version,
  });
  for (const [index, { version, ...place }] of work.operations.slice(0, -1).entries()) {
    const isUnderWay = index === 0 && !!work.attempt;
    if (version && (isUnderWay || differ(kept.at(-1)?.version ?? work.base, version)))
      kept.push(next(place, version));
  }
  // If the last operation adds nothing to the one before it, they become one.
  const repeated = differ(kept.at(-1)?.version ?? null, last) ? undefined : kept.pop();
  const { position, savedAt } = lastOperation(work);
  const final = next({ position: repeated?.position ?? position, savedAt }, last);
  const [first, ...rest] = kept;
  return first ? [first, ...rest, final] : [final];
}
