import { defineModel, type Entity, openCache } from 'haversack';
import { spatialIndex } from 'haversack/spatial';
import { expectTypeOf, test } from 'vitest';
import * as z from 'zod';

const Stop = defineModel({
  schema: z.object({
    id: z.int(),
    name: z.string(),
    nextId: z.int(),
    at: z.object({ lng: z.number(), lat: z.number() }).nullable(),
    track: z.array(z.object({ lng: z.number() })),
  }),
  relations: { next: { one: 'stops', field: 'nextId' } },
});
const { stops } = await openCache({ name: 'spatial', models: { stops: Stop } });
const world = { west: -180, south: -90, east: 180, north: 90 };

test('an index gives the rows of its query', async () => {
  const plain = await spatialIndex(stops, { lng: 'at.lng', lat: 'at.lat' });
  expectTypeOf(plain.search(world)).toEqualTypeOf<Entity<typeof Stop>[]>();
  const byNext = await spatialIndex(stops.include('next'), (stop) => stop.next?.at);
  expectTypeOf(byNext.search(world)[0]?.next?.name).toEqualTypeOf<string | undefined>();
});

test('a coordinate is the path of one number', () => {
  // @ts-expect-error text
  spatialIndex(stops, { lng: 'name', lat: 'at.lat' });
  // @ts-expect-error through a list
  spatialIndex(stops, { lng: 'track.lng', lat: 'at.lat' });
  // @ts-expect-error a box has four sides
  spatialIndex(stops, { west: 'at.lng', south: 'at.lat' });
});
