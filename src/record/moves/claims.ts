import type { ModelSpec } from '../../model/spec.js';
import { type IsExempt, withoutIgnored } from '../../value/ignored.js';
import { equal, isContainer, type JsonObject, own, withFields } from '../../value/json.js';
import { amended, joined, keepingProblem, operationAt, withWork } from '../build.js';
import { declaredDigestOf, editedFields } from '../fields.js';
import { type Claim, type Row, workOf } from '../row.js';
import { bareAnswer, type Refusal, type Unproven, type Work } from '../state.js';

// A 2xx is only a claim. These moves hold it against what the server shows, and keep the write until it does show.

// Under an ETag or a version field, several writes may follow each other with no read between them.
const MAX_WRITES_CLAIMED = 4;

/** The claim of a confirmed create or update, which also covers the earlier ones that are still open. */
export function claimOf(
  spec: ModelSpec,
  row: Row,
  work: Work,
  answer: Refusal,
  wasEchoed?: boolean,
  at?: number,
): Claim {
  const base = work.base ?? {};
  const fields = editedFields(spec, base, work.attempt?.sent ?? base);
  const replaced = Object.fromEntries(fields.map((name) => [name, own(base, name) ?? null]));
  return {
    answer,
    position: work.operations[0].position,
    replaced: [replaced, ...(row.claim?.replaced ?? [])].slice(0, MAX_WRITES_CLAIMED),
    at: work.base ? row.claim?.at : at,
    wasEchoed,
  };
}

/** The claim of a delete. Without an `answer`, it was never sent, because a read did not find the record. */
export function claimOfDelete(spec: ModelSpec, work: Work, answer = bareAnswer(404), at?: number): Claim {
  return {
    answer,
    at,
    position: work.operations[0].position,
    replaced: [],
    deleted: declaredDigestOf(spec, work.base ?? {}),
  };
}

/** `claimed`, less the changes that `theirs` shows not to have been made. */
export function withoutFalseClaims(
  { root }: ModelSpec,
  { replaced }: Claim,
  claimed: JsonObject,
  theirs: JsonObject,
  isExempt: IsExempt,
): JsonObject {
  let kept = claimed;
  for (const old of replaced) kept = withoutIgnored({ ...kept, ...old }, kept, theirs, root, isExempt);
  return kept;
}

/** Holds the row's claim against a version from the server. What that does not show becomes unsent work again. */
export function checkClaim(spec: ModelSpec, row: Row, theirs: JsonObject, isExempt: IsExempt): Row {
  const { claim, json } = row;
  const work = workOf(row);
  if (!claim) return row;
  const checked = dropClaim(row);
  if (claim.deleted) {
    // With other content, it may be another record under the same key.
    const isStillThere = !work && !isExempt('') && declaredDigestOf(spec, theirs) === claim.deleted;
    const reopened = isStillThere ? reopen(spec, checked, claim, theirs, null) : checked;
    // After a 404, reading it again would prove nothing: it is the record's own route that is in doubt.
    const isFinal = claim.answer.status > 299 && reopened.state.kind === 'unproven';
    return isFinal ? giveUpOnProof(spec, reopened, reopened.state) : reopened;
  }
  const claimed = work ? work.base : json && spec.withoutLocal(json);
  const kept = claimed && withoutFalseClaims(spec, claim, claimed, theirs, isExempt);
  return kept && !equal(kept, claimed) ? reopen(spec, checked, claim, kept, claimed) : checked;
}

/** A claim that a reply could not check in full. If it is a create's, any reply has at least the timestamps that it led to. */
export function keptOpen(claim: Claim): Claim {
  return claim.at && claim.replaced.length === 1 ? { ...claim, wasEchoed: true } : claim;
}

export function dropClaim(row: Row): Row {
  return row.claim ? amended(row, { claim: undefined }) : row;
}

/** The write's own reply has cast doubt on it, so it stays pending until a read decides. */
export function doubtClaim(spec: ModelSpec, row: Row): Row {
  const { claim, json } = row;
  const claimed = workOf(row)?.base ?? (json && spec.withoutLocal(json));
  return claim && claimed ? reopen(spec, row, claim, claimed, claimed) : row;
}

/** Puts a confirmed write back into the outbox, as one that leads from `base` to `sent`. Later saves stay on top. */
function reopen(
  spec: ModelSpec,
  row: Row,
  { answer, position, replaced }: Claim,
  base: JsonObject,
  sent: JsonObject | null,
): Row {
  const work = workOf(row);
  // A replica may yet show a value that one of these writes set and the next replaced.
  const between = replaced.slice(0, -1).map((old, index) =>
    withFields(
      base,
      old,
      replaced
        .slice(index + 1)
        .flatMap(Object.keys)
        .filter((name) => Object.hasOwn(old, name)),
    ),
  );
  const unconfirmed = [...(work?.base ? work.unconfirmed : []), ...between];
  // A later write is under way, and its attempt has to stay.
  if (work?.base && work.attempt) {
    const inDoubt = sent && !equal(sent, work.attempt.sent) ? [...unconfirmed, sent] : unconfirmed;
    return withWork(spec, row, keepingProblem(row, { ...work, base, unconfirmed: inDoubt }));
  }
  const unproven: Unproven = {
    kind: 'unproven',
    base,
    unconfirmed,
    baseUnread: true,
    operations: work?.operations ?? [operationAt({ position, savedAt: position })],
    fieldsSavedAt: work?.fieldsSavedAt,
    attempt: { id: '', tick: row.stamp, sent, wasAnswered: true },
    answer,
    answeredAt: 0,
    misses: 0,
  };
  return withWork(spec, row, keepingProblem(row, unproven));
}

/** An update or delete was answered with a 2xx that does not even claim that it is done, such as a 202. The `exempt` fields count as shown. */
export function awaitProof(row: Row, answer: Refusal, answeredAt: number, exempt: readonly string[]): Row {
  const work = workOf(row);
  if (work?.kind !== 'change-sent') return row;
  const attempt = { ...work.attempt, wasAnswered: true } as const;
  return amended(row, {
    state: keepingProblem(row, {
      ...work,
      kind: 'unproven',
      base: withFields(work.base, attempt.sent ?? {}, exempt),
      attempt,
      answer,
      answeredAt,
      misses: 0,
    }),
  });
}

/** One more read has lacked the write. */
export function noteMiss(row: Row, work: Unproven): Row {
  return amended(row, { state: { ...work, misses: work.misses + 1 } });
}

/**
 * The write will not show. If the user has since saved over the very fields at fault, that may be the fix, and is sent.
 * A write that the server has queued is never sent again unasked, since it may still be carried out.
 */
export function giveUpOnProof(spec: ModelSpec, row: Row, work: Unproven): Row {
  const [operation] = joined(work);
  const [{ version }, { sent }] = [operation, work.attempt];
  // A later edit of a list or an object may have left the part at fault as it was.
  const isReplaced = (name: string) => {
    const value = version ? own(version, name) : null;
    return (
      equal(value, own(work.base, name)) || (!isContainer(value) && !equal(value, sent && own(sent, name)))
    );
  };
  const atFault = sent ? editedFields(spec, work.base, sent) : [];
  const isSavedOver = version && sent ? atFault.length > 0 && atFault.every(isReplaced) : version !== sent;
  if (isSavedOver && work.answer.status !== 202)
    return withWork(spec, row, sendable({ ...work, operations: [operation] }));
  return amended(row, { state: { kind: 'rejected', work, refusal: work.answer } });
}

/** An unproven write as one that may be sent again. It is in doubt then, like one whose reply was lost. */
export function sendable(work: Work): Work {
  if (work.kind !== 'unproven') return work;
  const { answer: _answer, answeredAt: _answeredAt, misses: _misses, ...inDoubt } = work;
  return { ...inDoubt, kind: 'change-sent' };
}
