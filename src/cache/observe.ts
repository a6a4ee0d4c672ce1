import { snapshotPart } from '../model/codecs/snapshot.js';
import { placeIn } from '../query/filter.js';
import { LiveQuery } from '../query/live.js';
import { holdingOneOf } from '../query/request.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { equal, type Fields, type Key } from '../value/json.js';
import { valueAt } from '../value/paths.js';

/** Calls `listener` with a record, first as it is and then at each change. It follows the record to a new key. */
export function followRecord(
  store: Store,
  table: Table,
  key: Key,
  listener: (entity: Fields | undefined) => void,
): () => void {
  const request = holdingOneOf(table, placeIn(table, table.spec.layout.key), [key]);
  const live = new LiveQuery(store, request, ([entity]) => listener(entity));
  return () => live.stop();
}

export function watchPath(
  store: Store,
  table: Table,
  key: Key,
  path: string,
  listener: (now: unknown, before: unknown) => void,
): () => void {
  const { steps } = placeIn(table, path);
  // Dates and instances are new objects at each decoding, so values are compared by their JSON.
  const spelling = (entity: Fields | undefined) =>
    snapshotPart(valueAt(entity && table.spec.snapshot(entity), steps) ?? valueAt(entity, steps));
  let last: { entity: Fields | undefined } | undefined;
  return followRecord(store, table, key, (entity) => {
    const before = last;
    last = { entity };
    if (before && !equal(spelling(before.entity), spelling(entity)))
      listener(valueAt(entity, steps), valueAt(before.entity, steps));
  });
}
