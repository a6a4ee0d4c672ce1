import type { Issue } from '../errors.js';
import type { ModelSpec } from '../model/spec.js';
import { equal, type Json, type JsonObject, type Key } from '../value/json.js';
import { seal } from './build.js';
import type { InvalidVersion, Row, RowFields } from './row.js';
import type { Operation, Problem, Refusal, State, Work } from './state.js';

// Reads the rows of stored format 1 (release 0.1.0), which had one merged outbox entry for each record and no `state`.

export interface Format1Row extends Omit<RowFields, 'state' | 'invalidRemote' | 'invalidLocal'> {
  readonly entry?: Format1Entry | undefined;
  readonly unread?: true | undefined;
  readonly abandoned?: true | undefined;
  readonly refused?: InvalidVersion | undefined;
  readonly broken?: readonly Issue[] | undefined;
}

export interface Format1Entry {
  readonly base: JsonObject | null;
  readonly queued: number;
  readonly saved: number;
  readonly savedFields?: Readonly<Record<string, number>> | undefined;
  readonly removed?: JsonObject | undefined;
  readonly attempt?: {
    readonly id: string;
    readonly request: Json;
    readonly sent: JsonObject | null;
    readonly tick: number;
    readonly at: number;
    readonly serverAt?: number | undefined;
    readonly idempotent?: true | undefined;
    readonly arrived?: true | undefined;
  };
  readonly unconfirmed?: readonly JsonObject[] | undefined;
  readonly problem?:
    | { readonly kind: 'conflict'; readonly theirs: JsonObject | null; readonly paths: readonly string[] }
    | ({ readonly kind: 'rejected' } & Refusal)
    | { readonly kind: 'uncertain'; readonly candidates: readonly Key[] }
    | { readonly kind: 'blocked'; readonly paths: readonly string[] };
}

/** A synced record is stored alike in both formats, which is what keeps the upgrade quick. */
export function differsInFormat2({ json, entry, unread, refused, broken }: Format1Row): boolean {
  return !json || !!(entry || unread || refused || broken);
}

/** `spec` is undefined for a model that is left out of the cache. */
export function fromFormat1(spec: ModelSpec | undefined, old: Format1Row): Row {
  const { entry: _entry, unread: _unread, abandoned: _abandoned, refused, broken, ...kept } = old;
  return seal({ ...kept, state: stateOf(spec, old), invalidRemote: refused, invalidLocal: broken });
}

function stateOf(
  spec: ModelSpec | undefined,
  { entry, json, unread, abandoned, stamp, refused }: Format1Row,
): State {
  if (entry) return withProblem(entry, workFrom(entry, json && (spec?.withoutLocal(json) ?? json)));
  if (json) return { kind: unread ? 'unread' : 'synced' };
  if (abandoned) return { kind: 'abandoned' };
  return { kind: stamp > 0 && !refused ? 'tombstone' : 'absent' };
}

function workFrom(entry: Format1Entry, version: JsonObject | null): Work {
  const { base, attempt, removed = null, unconfirmed = [] } = entry;
  const place = { position: entry.queued, savedAt: Math.max(entry.saved, entry.queued) };
  const operation: Operation = version
    ? { ...place, kind: base ? 'update' : 'create', version }
    : { ...place, kind: 'delete', version, deleted: removed };
  const queue = { operations: [operation], fieldsSavedAt: entry.savedFields } as const;
  if (base) {
    // Format 1 marked an unread base by listing it among the unconfirmed writes.
    const others = unconfirmed.filter((sent) => !equal(sent, base));
    const baseUnread = others.length < unconfirmed.length || undefined;
    const changed = { ...queue, base, unconfirmed: others, baseUnread };
    if (!attempt) return { ...changed, kind: 'changed' };
    const { id, tick, sent } = attempt;
    return { ...changed, kind: 'change-sent', attempt: { id, tick, sent } };
  }
  if (!attempt) return { ...queue, kind: 'created', base };
  const { arrived, idempotent, sent, ...kept } = attempt;
  const recovery = arrived ? 'arrived' : idempotent ? 'repeat' : 'search';
  return { ...queue, kind: 'create-sent', base, attempt: { ...kept, sent: sent ?? {}, recovery } };
}

function withProblem({ problem }: Format1Entry, work: Work): Work | Problem {
  if (problem?.kind === 'rejected') {
    const { kind, ...refusal } = problem;
    return { kind, work, refusal };
  }
  if (problem?.kind === 'uncertain') return work.kind === 'create-sent' ? { ...problem, work } : work;
  return problem ? { ...problem, work } : work;
}
