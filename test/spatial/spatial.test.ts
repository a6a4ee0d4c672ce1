import fc from 'fast-check';
import { defineModel } from 'haversack';
import { spatialIndex } from 'haversack/spatial';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { record } from '../query/shop.js';
import { keysOf } from '../query/things.js';
import { openTestCache } from '../support/caches.js';

const degrees = z.number();
const models = {
  sites: defineModel({
    schema: z.object({
      id: z.int(),
      name: z.string().default(''),
      at: z.object({ lng: degrees, lat: degrees }).nullish(),
      area: z.object({ west: degrees, south: degrees, east: degrees, north: degrees }).nullish(),
    }),
  }),
};
const POINT = { lng: 'at.lng', lat: 'at.lat' };
const BOX = { west: 'area.west', south: 'area.south', east: 'area.east', north: 'area.north' };
const FRANCE = { west: -5, south: 42, east: 8, north: 51 };

async function openSites(options) {
  const { sites } = await openTestCache({ models, ...options });
  await sites.ingest([
    { id: 1, name: 'Lyon', at: { lng: 4.8, lat: 45.8 } },
    { id: 2, name: 'Brest', at: { lng: -4.5, lat: 48.4 } },
    { id: 3, name: 'Suva', at: { lng: 178.4, lat: -18.1 } },
    { id: 4, name: 'Apia', at: { lng: -171.8, lat: -13.8 } },
    { id: 5, name: 'Nowhere', at: null },
  ]);
  return sites;
}

// On a grid of 30 degrees edges often touch, and the meridians of a box can simply be listed.
const step = (limit) => fc.integer({ min: -limit / 30, max: limit / 30 }).map((steps) => steps * 30);
const boxes = fc
  .oneof(
    fc.tuple(step(180), step(180), step(90), step(90)),
    fc
      .tuple(step(720), step(210), step(90), step(90))
      .map(([west, half, ...rest]) => [west, west + 2 * Math.abs(half), ...rest]),
  )
  .map(([west, east, a, b]) => ({ west, east, south: Math.min(a, b), north: Math.max(a, b) }));
const shapes = fc.record({
  at: fc.option(fc.record({ lng: step(360), lat: step(90) })),
  area: fc.option(boxes),
});

function meridians({ west, east }) {
  const count = (east < west ? east + 360 - west : east - west) / 30 + 1;
  return Array.from({ length: count }, (_, at) => (west + at * 30 + 1080) % 360);
}
const meet = (a, b) =>
  a.south <= b.north && b.south <= a.north && meridians(a).some((lng) => meridians(b).includes(lng));

test.each([
  ['points', POINT, ({ at }) => at && { west: at.lng, east: at.lng, south: at.lat, north: at.lat }],
  ['boxes', BOX, ({ area }) => area],
  ['shapes from a function', (site) => site.area, ({ area }) => area],
])('a search among %s equals a plain scan, through creates, moves and deletes', async (_, locator, boxOf) => {
  const { sites } = await openTestCache({ models });
  await sites.ingest(fc.sample(shapes, { seed: 1, numRuns: 150 }).map((shape, id) => ({ id, ...shape })));
  const index = await spatialIndex(sites, locator);
  let found = 0;
  for (const [id, shape] of fc.sample(shapes, { seed: 2, numRuns: 45 }).entries()) {
    await [() => sites.create(shape), () => sites.update(id, shape), () => sites.delete(id)][id % 3]();
    const all = await sites.all();
    for (const bounds of fc.sample(boxes, { seed: id, numRuns: 10 })) {
      const expected = all.filter((site) => boxOf(site) && meet(boxOf(site), bounds));
      expect(keysOf(index.search(bounds)), JSON.stringify(bounds)).toEqual(keysOf(expected));
      found += expected.length;
    }
  }
  expect(found).toBeGreaterThan(5000);
});

test('a view across the antimeridian may be given either way', async () => {
  const index = await spatialIndex(await openSites(), POINT);
  for (const [west, east] of [
    [170, -170],
    [170, 190],
    [-190, -170],
  ])
    expect(keysOf(index.search({ west, east, south: -30, north: 0 }))).toEqual([3, 4]);
});

test("rows are the cache's own entities, filtered and sorted by the query", async () => {
  const sites = await openSites();
  const index = await spatialIndex(sites.where({ name: { ne: 'Apia' } }).orderBy('name'), POINT);
  const rows = index.search({ west: -180, south: -90, east: 180, north: 90 });
  expect(keysOf(rows)).toEqual([2, 1, 3]);
  expect(rows[0]).toBe(await sites.get(2));
});

test('a subscription hears of changes in its view alone, from any tab, until it ends', async () => {
  const name = crypto.randomUUID();
  const sites = await openSites({ name });
  const otherTab = await openTestCache({ name, models });
  const index = await spatialIndex(sites, POINT);
  const emitted = await record({ subscribe: (listener) => index.subscribe(FRANCE, listener) });
  await sites.update(3, { name: 'Out of view' });
  await otherTab.sites.update(5, { at: { lng: 2.3, lat: 48.9 } });
  await expect.poll(() => emitted.length).toBe(2);
  emitted.stop();
  await sites.delete(1);
  expect(emitted.map(keysOf)).toEqual([
    [1, 2],
    [1, 2, 5],
  ]);
});

test('a row that the function throws on is reported and left out', async () => {
  const errors = [];
  const sites = await openSites({ onError: (error) => errors.push(error) });
  const index = await spatialIndex(sites, ({ at }) => ({ lng: at.lng, lat: at.lat }));
  expect(keysOf(index.search(FRANCE))).toEqual([1, 2]);
  expect(errors).toEqual([expect.any(TypeError)]);
});

test('bad arguments, a failed first read and a closed index are refused by cause', async () => {
  const sites = await openSites();
  await expect(spatialIndex([], POINT)).rejects.toThrow(/takes a collection or query/);
  await expect(spatialIndex(sites, { x: 'at.lng', y: 'at.lat' })).rejects.toThrow(/\{ lng, lat \}/);
  await expect(spatialIndex(sites, { ...POINT, lat: 'name' })).rejects.toThrow(/lat names "name"/);
  await expect(
    spatialIndex(
      sites.filter(({ at }) => at.lat),
      POINT,
    ),
  ).rejects.toThrow(TypeError);
  const index = await spatialIndex(sites, POINT);
  for (const bounds of [undefined, { ...FRANCE, south: 60 }, { ...FRANCE, west: Number.NaN }])
    expect(() => index.search(bounds)).toThrow(/Bounds are/);
  index.close();
  expect(() => index.search(FRANCE)).toThrow(/closed/);
});
