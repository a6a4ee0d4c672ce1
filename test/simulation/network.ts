import type { Device } from './device.js';
import type { Exchange } from './exchange.js';
import { now, OUTSIDE, schedule } from './loop.js';
import { MAX_DELAY_MS } from './scenario.js';
import type { Answer, Data } from './server.js';
import type { World } from './world.js';

const FAULTS = {
  lostRequest: 3,
  lostReply: 5,
  silence: 1,
  slowRequest: 4,
  slowReply: 4,
  errorBefore: 2,
  errorAfter: 2,
  tooManyRequests: 0.4,
  expiredToken: 0.6,
};

/** A device's `fetch`. Each request takes its own time, so they overtake each other. */
export function fetchFor(world: World, device: Device) {
  const { random, scenario } = world;
  const reads = new Map<string, Data>();
  const { owner } = device;
  const latency = (slow: boolean) => 1 + random.below(slow ? random.pick([400, 800, MAX_DELAY_MS - 1]) : 20);

  // Where only lists carry `extras`, they stand in for the read of that field.
  const noteRead = (path: string, body: Data | undefined) => {
    const keeps = scenario.quirks.hasShapes && body;
    if (!Array.isArray(body)) reads.set(path, keeps ? { extras: reads.get(path)?.extras, ...body } : body);
    else if (keeps)
      for (const { id, extras } of body)
        reads.set(`${path}/${id}`, { ...reads.get(`${path}/${id}`), extras });
  };

  return async (request: Request) => {
    const { method, headers, signal } = request;
    const url = new URL(request.url);
    const text = await request.text();
    const exchange: Exchange = {
      method,
      url,
      headers,
      body: text ? JSON.parse(text) : undefined,
      device,
      read: reads.get(url.pathname),
      sentAt: now,
      isAbandoned: () => signal.aborted || device.owner !== owner,
    };
    // Writes are where work is lost, so they meet more faults.
    const rate = world.stormy ? scenario.faultRate * (method === 'GET' ? 0.6 : 1.6) : 0;
    const fault = device.offline ? 'lostRequest' : random.chance(rate) ? random.weighted(FAULTS) : undefined;
    const label = `${device.name} ${method} ${url.pathname}${url.search}`;
    world.count(fault ?? 'soundRequest');
    world.log(() => `${label} ${text} ${fault ?? ''}`);
    world.witness.sent(exchange, text);
    const isForSeat = url.pathname.startsWith('/seats');
    if (isForSeat) world.seatWitness.sent(exchange);

    return new Promise<Response>((resolve, reject) => {
      const reply = (deliver: () => void) =>
        schedule(owner, latency(fault === 'slowReply'), () => exchange.isAbandoned() || deliver());
      const fail = (deliver: () => void) =>
        reply(() => {
          exchange.hasFailed = true;
          deliver();
        });
      const answer = (given: Answer) => fail(() => resolve(responseOf(given)));
      const breakOff = () => fail(() => reject(new TypeError('Failed to fetch')));

      const arrive = () => {
        world.inFlight.delete(exchange);
        if (world.isGatewayAway()) {
          world.log(() => `  gateway: ${label} -> 404`);
          return answer({ status: 404 });
        }
        if (fault === 'expiredToken') device.validToken++;
        if (fault === 'lostRequest') return breakOff();
        if (fault === 'errorBefore') return answer({ status: random.pick([500, 502, 503, 504]) });
        if (fault === 'tooManyRequests') return answer({ status: 429, headers: { 'retry-after': '1' } });
        if (headers.get('authorization') !== `Bearer ${device.validToken}`) return answer({ status: 401 });
        const given = world.server.handle(exchange);
        world.log(
          () => `  server: ${label} -> ${given.status} ${JSON.stringify(given.change?.after ?? given.body)}`,
        );
        if (given.change) world.writes++;
        if (given.status === 202) world.count('accepted');
        if (isForSeat) world.seatWitness.handled(exchange, given);
        else if (given.change) world.witness.applied(exchange, given.change);
        if (fault === 'lostReply') return breakOff();
        // Without idempotency keys, a 503 has to be believed.
        const errors = scenario.lostCreates === 'idempotency' ? [500, 502, 503, 504] : [500, 502, 504];
        if (fault === 'errorAfter') return answer({ status: random.pick(errors) });
        if (fault === 'silence') return;
        reply(() => {
          world.log(() => `  heard: ${label}`);
          exchange.heardAt = now;
          exchange.hasFailed = given.status >= 400 || (given.body as Data)?.success === false;
          if (method === 'GET') noteRead(url.pathname, given.body as Data);
          resolve(responseOf(given));
        });
      };
      world.inFlight.add(exchange);
      schedule(OUTSIDE, latency(fault === 'slowRequest'), arrive);
    });
  };
}

function responseOf({ status, headers, body }: Answer) {
  return new Response(body === undefined ? null : JSON.stringify(body), { status, headers });
}
