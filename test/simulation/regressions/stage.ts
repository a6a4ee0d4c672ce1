import { defineModel, rest } from 'haversack';
import * as z from 'zod';
import { openTestCache } from '../../support/caches.js';

const schema = z.object({
  id: z.string(),
  title: z.string(),
  memo: z.string().optional(),
  lines: z
    .array(z.object({ id: z.int().optional(), text: z.string(), count: z.int().optional() }))
    .optional(),
});

/** A cache of notes, and a server whose next write can be told to go wrong. */
export async function stage({
  keySource = 'server',
  normalise = (note) => note,
  options = {},
  emptyReplies = false,
} = {}) {
  const notes = new Map<string, z.infer<typeof schema>>();
  const faults: ('lostRequest' | 'lostReply')[] = [];
  const replies = new Map();
  const hooks: { beforeRead?: () => Promise<unknown> } = {};
  let lastId = 0;

  function write({ method, headers }: Request, key: string | undefined, body) {
    const token = headers.get('idempotency-key');
    if (replies.has(token)) return Response.json(replies.get(token));
    if (method === 'POST' && notes.has(body.id)) return Response.json({}, { status: 409 });
    if (method === 'DELETE') return new Response(null, { status: notes.delete(key) ? 204 : 404 });
    const id = key ?? body.id ?? `n${++lastId}`;
    const note = normalise({ ...notes.get(id), ...body, id });
    for (const line of note.lines ?? []) line.id ??= ++lastId;
    notes.set(id, note);
    if (token) replies.set(token, note);
    return emptyReplies
      ? new Response(null, { status: 201, headers: { location: `/notes/${id}` } })
      : Response.json(note);
  }

  async function fetch(request: Request) {
    const [, , key] = new URL(request.url).pathname.split('/');
    if (request.method === 'GET') {
      if (key === undefined) return Response.json([...notes.values()]);
      await hooks.beforeRead?.();
      return Response.json(notes.get(key) ?? {}, { status: notes.has(key) ? 200 : 404 });
    }
    const fault = faults.shift();
    const body = request.body && (await request.json());
    const response = fault === 'lostRequest' ? undefined : write(request, key, body);
    if (fault) throw new TypeError('Failed to fetch');
    return response;
  }

  const db = await openTestCache({
    models: { notes: defineModel({ schema, keySource, listKeys: { lines: 'id' } }) },
    remote: rest({ baseUrl: 'http://simulated.invalid/', fetch, ...options }),
  });
  /** Runs a round whose first writes meet these faults. */
  const syncWith = (...planned: typeof faults) => {
    faults.push(...planned);
    return db.$sync.now().catch((error) => (error.code === 'offline' ? undefined : Promise.reject(error)));
  };
  return { db, notes, hooks, syncWith };
}
