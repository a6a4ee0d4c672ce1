import type { Random } from './random.js';
import type { Answer, Call, Data } from './server.js';

/** The longest that a write stays hidden from reads, on a replica or in a queue. */
export const MAX_LAG_MS = 600;

export type Quirks = ReturnType<typeof quirksOf>;

/** The ways in which a server's replies may mislead. The release loses work on them, so its seeds draw none. */
export function quirksOf(random: Random, isDrawn: boolean) {
  const sometimes = <T>(...choices: T[]) =>
    isDrawn && random.chance(0.17) ? random.pick(choices) : undefined;
  return {
    /** `memo` is never stored, or an element that is left out of `items` stays. */
    ignores: sometimes('memo', 'removals'),
    /** Refusals come with a 200, and the app picks them out with `isRefusal`, by throwing in `unwrap.one`, or not at all. */
    refusesIn200: sometimes('isRefusal', 'unwrap', 'default'),
    /** Reads lag behind all writes, or behind those of orders, which are answered 202 with a job's id. */
    delays: sometimes('replica') ?? sometimes('queue'),
    hasGatewaySpells: sometimes(true),
    /** Only lists carry `extras`, and a single read has an annotation. */
    hasShapes: sometimes(true),
    /** A create is answered with its key as text. */
    hasTextKeys: sometimes(true),
    /** Lists leave out the orders that have a memo. */
    isScoped: sometimes(true),
  };
}

export function isInScope({ isScoped }: Quirks, record: Data) {
  return !isScoped || !record.memo;
}

/** What the server makes of the fields that it is to store. */
export function lessIgnored({ ignores }: Quirks, before: Data | undefined, fields: Data): Data {
  if (ignores === 'memo' && fields.items) return { ...fields, memo: null };
  if (ignores !== 'removals' || !before?.items) return fields;
  const isSent = ({ tag }) => fields.items.some((line) => line.tag === tag);
  return { ...fields, items: [...fields.items, ...before.items.filter((line) => !isSent(line))] };
}

/** The server's plain answer, as a server with these quirks gives it. */
export function misleading(quirks: Quirks, { method, url }: Call, answer: Answer): Answer {
  const { status, change } = answer;
  if (status === 422 && quirks.refusesIn200)
    return { ...answer, status: 200, body: { success: false, message: 'Not allowed' } };
  // The job's id is that of some other record, as a rule.
  if (quirks.delays === 'queue' && change?.model === 'orders')
    return { change, status: 202, body: { id: 2, state: 'queued' }, headers: { location: '/jobs/2' } };
  let body = answer.body as Data | undefined;
  if (!body?.id) return answer;
  if (quirks.hasShapes && !url.searchParams.has('expand')) {
    const { extras: _extras, ...rest } = body;
    body = method === 'GET' ? { ...rest, '@context': 'one' } : rest;
  }
  return {
    ...answer,
    body: quirks.hasTextKeys && method === 'POST' ? { ...body, id: String(body.id) } : body,
  };
}

/** What an app would tell `rest()` of them. Most need nothing. */
export function optionsFor(quirks: Quirks) {
  const { refusesIn200, delays, hasShapes, isScoped } = quirks;
  const one = (body) => {
    if (body.success === false) throw new Error(body.message);
    return body;
  };
  return {
    ...(refusesIn200 === 'isRefusal' && { isRefusal: ({ body }) => body?.success === false }),
    ...(refusesIn200 === 'unwrap' && { unwrap: { one } }),
    ...(delays === 'queue' && { acceptedTtlMs: 4 * MAX_LAG_MS }),
    // Otherwise nothing would show the `extras` of an order that has left the list.
    ...(isScoped && hasShapes && { itemParams: { expand: 'extras' } }),
    ...(isScoped && { inScope: (record) => isInScope(quirks, record) }),
  };
}
