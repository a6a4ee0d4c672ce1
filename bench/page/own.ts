import { detach } from 'haversack';
import * as contender from '../contenders/haversack.js';
import { countWrites, timed } from './probes.js';
import { stepsFor } from './steps.js';

const COPY_PASSES = 50;

const { steps: shared, db } = stepsFor(contender);

const steps = {
  ...shared,

  async timedOpen() {
    const writes = countWrites(contender.orderStore);
    const { ms } = await timed(() => shared.open(false));
    return { ms, written: writes.rows };
  },

  newest: async () => JSON.stringify(await db().newest()),

  async copy(ids: string[]) {
    const orders = await db().cache.orders.getMany(ids);
    const [detached, cloned] = [[] as number[], [] as number[]];
    for (let pass = 0; pass < COPY_PASSES; pass++) {
      detached.push((await timed(() => orders.map((order) => detach(order)))).ms / ids.length);
      cloned.push((await timed(() => orders.map((order) => structuredClone(order)))).ms / ids.length);
    }
    const copies = orders.map((order) => detach(order));
    const shares = copies.some((copy, index) => copy?.items[0] === orders[index]?.items[0]);
    return { detached, cloned, shares, answer: JSON.stringify(copies) };
  },

  async queue({ ids, notes }: { ids: string[]; notes: string }) {
    await db().cache.$transaction(async ({ orders }) => {
      for (const id of ids) await orders.update(id, { notes });
    });
  },

  send: () => timed(() => db().cache.$sync.now({ pull: false })),

  async replay(requests: { method: string; url: string; body: string }[]) {
    const { ms } = await timed(async () => {
      for (const { method, url, body } of requests) {
        const headers = { 'content-type': 'application/json' };
        await (await fetch(url, { method, headers, body: body || null })).json();
      }
    });
    return ms;
  },
};

export type Steps = typeof steps;

Object.assign(globalThis, { steps });
