import type { Contender, Database, Row } from '../contenders/contender.js';
import { countWrites, nextTask, timed, withLongestTask } from './probes.js';

const REPEATED_PASSES = 5;

// Answers leave the page as JSON and are checked in Node, so that no expected value is on the measured heap.
const json = (value: unknown) => JSON.stringify(value);

/** What the runner can ask of a page. Each step times itself, so the driver's round trips never count. */
export function stepsFor<D extends Database>(contender: Contender<D>) {
  let opened: D | undefined;
  const results: (readonly Row[])[] = [];
  let onResult = () => {};

  function db(): D {
    if (!opened) throw new Error('The database has not been opened.');
    return opened;
  }

  /** Resolves to the time of the callback after which every live query passes `test`. */
  const whenAll = (test: (rows: readonly Row[]) => boolean) =>
    new Promise<number>((resolve) => {
      onResult = () => {
        if (!results.every(test)) return;
        resolve(performance.now());
        onResult = () => {};
      };
      onResult();
    });

  async function getAll(ids: readonly string[]) {
    const [database, rows] = [db(), [] as unknown[]];
    for (const id of ids) rows.push(await database.get(id));
    return rows;
  }

  const steps = {
    async open(durable: boolean) {
      opened = await contender.open(durable);
    },

    async pull(kind: 'sync' | 'refresh') {
      const work = db()[kind];
      if (!work) throw new Error(`This contender has no ${kind}.`);
      const writes = countWrites(contender.orderStore);
      const { ms, longestTaskMs } = await withLongestTask(() => timed(work));
      return { ms, longestTaskMs, written: writes.rows };
    },

    count: () => db().count(),

    unsent: () => db().unsent?.(),

    read: async (ids: string[]) => json(await getAll(ids)),

    async get({ warmUp, ids }: { warmUp: string[]; ids: string[] }) {
      await getAll(warmUp);
      const first = await timed(() => getAll(ids));
      const again = Array.from({ length: REPEATED_PASSES }, () => ids).flat();
      const repeated = await timed(() => getAll(again));
      return {
        firstMs: first.ms / ids.length,
        repeatedMs: repeated.ms / again.length,
        answers: [json(first.value), json(repeated.value.slice(-ids.length))],
      };
    },

    async save({ ids, notes }: { ids: string[]; notes: string }) {
      const writes = countWrites(contender.orderStore);
      const times = [];
      for (const id of ids) times.push((await timed(() => db().save(id, notes))).ms);
      return { times, strictWrites: writes.strict };
    },

    watch(bounds: string[]) {
      for (const since of bounds) {
        const position = results.push([]) - 1;
        db().watch?.(since, (rows) => {
          results[position] = rows;
          onResult();
        });
      }
    },

    /** The live results, once each begins with the record that has these notes. */
    async watched(notes: string) {
      await whenAll((rows) => rows[0]?.notes === notes);
      return results.map(json);
    },

    async saveWatched({ id, versions }: { id: string; versions: string[] }) {
      const writes = countWrites(contender.orderStore);
      const times = [];
      for (const notes of versions) {
        const heard = whenAll((rows) => rows[0]?.notes === notes);
        const start = performance.now();
        const [end] = await Promise.all([heard, db().save(id, notes)]);
        times.push(end - start);
        await nextTask();
      }
      return { times, strictWrites: writes.strict };
    },

    firstRows: () => firstRows,
  };

  // It starts as the script loads, as an app's first query does.
  const firstRows =
    location.search === '?query'
      ? timed(async () => {
          await steps.open(false);
          return db().newest();
        }).then(({ ms, value }) => ({ openMs: ms, reloadMs: performance.now(), answer: json(value) }))
      : undefined;

  return { steps, db };
}
