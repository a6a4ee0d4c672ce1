import type { ModelSpec } from '../model/spec.js';
import type { Key } from '../value/json.js';
import { type Reference, referencesSent } from './references.js';
import { isUnconfirmedCreate, type RowFields, workOf } from './row.js';
import type { CreateAttempt, Operation, Positions, State } from './state.js';

/** What planning needs to know of a record's unsent work. It holds none of the record's content, so it stays small. */
export interface OutboxEntry {
  readonly model: string;
  readonly key: Key;
  readonly state: State['kind'];
  readonly operations: readonly [PlannedOperation, ...PlannedOperation[]];
  /** What the server's version refers to. */
  readonly baseReferences: readonly Reference[];
  readonly isUnconfirmedCreate: boolean;
  /** Set while a create has been sent and not answered. */
  readonly sentCreate?: SentCreate | undefined;
  readonly hasEtag: boolean;
  /** The server may hold something else than the base: a write of ours got no answer, or its version was invalid. */
  readonly mustRead: boolean;
  readonly isInvalidOnServer: boolean;
  readonly born: number;
  /** Empty unless it is `'blocked'`. */
  readonly blockedPaths: readonly string[];
}

export interface PlannedOperation extends Positions {
  readonly kind: Operation['kind'];
  readonly references: readonly Reference[];
}

export type SentCreate = Omit<CreateAttempt, 'sent' | 'request'>;

/** Undefined for a row without unsent work. */
export function outboxEntryOf(spec: ModelSpec, row: RowFields | undefined): OutboxEntry | undefined {
  const work = workOf(row);
  if (!row || !work) return undefined;
  const [model, key] = row.id;
  const inDoubt =
    !!work.attempt || (work.base !== null && (work.unconfirmed.length > 0 || !!work.baseUnread));
  const [first, ...later] = work.operations;
  const planned = ({ kind, position, savedAt, version }: Operation) => ({
    kind,
    position,
    savedAt,
    references: referencesSent(spec, row.id, version),
  });
  return {
    model,
    key,
    state: row.state.kind,
    operations: [planned(first), ...later.map(planned)],
    baseReferences: spec.referencesIn(work.base),
    isUnconfirmedCreate: isUnconfirmedCreate(row),
    sentCreate: work.kind === 'create-sent' ? withoutContent(work.attempt) : undefined,
    hasEtag: !!row.etag,
    mustRead: inDoubt || !!row.invalidRemote,
    isInvalidOnServer: !!row.invalidRemote,
    born: row.born,
    blockedPaths: row.state.kind === 'blocked' ? row.state.paths : [],
  };
}

/** No problem holds it up. */
export function isPending({ state }: OutboxEntry): boolean {
  return ['created', 'create-sent', 'changed', 'change-sent', 'unproven'].includes(state);
}

function withoutContent({ sent: _sent, request: _request, ...rest }: CreateAttempt): SentCreate {
  return rest;
}
