import { listenWith } from '../rest/harness.js';

/**
 * A REST API over real HTTP that honours Idempotency-Key. `interfere(request)` may return a reply to give instead,
 * or 'lose' to act on the request and answer 502, as a gateway does that gave up waiting.
 */
export async function startSmallApi(state) {
  state.replies ??= {};
  const api = { state, interfere: (_request) => undefined };

  function act({ method, path, json, headers }) {
    const [, model, key] = path.split('/');
    const records = state[model];
    const at = records.findIndex(({ id }) => String(id) === key);
    if (method === 'POST') {
      const token = headers['idempotency-key'];
      if (state.replies[token]) return state.replies[token];
      records.push({ id: Math.max(0, ...records.map(({ id }) => Number(id) || 0)) + 1, ...json });
      const reply = { status: 201, json: structuredClone(records.at(-1)) };
      if (token) state.replies[token] = reply;
      return reply;
    }
    if (key === undefined) return { json: records };
    if (at === -1) return { status: 404, json: {} };
    if (method === 'DELETE') return { json: records.splice(at, 1)[0] };
    const record = Object.assign(records[at], json);
    return { json: record, headers: { etag: `"${JSON.stringify(record).length}"` } };
  }

  const server = await listenWith((request) => {
    const instead = api.interfere(request);
    if (instead && instead !== 'lose') return instead;
    const reply = act(request);
    // By the test's clock, which Node's own header does not follow.
    const headers = { ...reply.headers, date: new Date().toUTCString() };
    return instead ? { status: 502, json: {} } : { ...reply, headers };
  });
  return Object.assign(api, server, {
    posts: () => server.requests.filter(({ method }) => method === 'POST'),
  });
}
