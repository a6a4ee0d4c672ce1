import { configError, type Issue } from '../errors.js';
import { specOf } from '../model/define-model.js';
import type { AnyModel, Dto, Entity, KeyOf, Models } from '../model/types/model.js';
import { asRemote, type Remote, RemoteError } from '../sync/remote.js';
import type { JsonObject } from '../value/json.js';
import { MemoryTable } from './memory-table.js';

type OptionalIn<T> = { [K in keyof T]-?: undefined extends T[K] ? K : never }[keyof T];
type Loosened<T, K> = T extends unknown ? Omit<T, K & keyof T> & Partial<Pick<T, K & keyof T>> : never;

/** A model's JSON, which here may lack the `serverFields`, as an entity may. */
type Served<M extends AnyModel> = Loosened<Dto<M>, OptionalIn<Entity<M>>>;

/** One model's records on the pretended server, as JSON. Changing them is what another client would do. */
export interface RemoteRecords<M extends AnyModel> {
  /** Copies of all records. */
  all(): Served<M>[];
  /** A copy of one record, if it exists. */
  get(key: KeyOf<M>): Served<M> | undefined;
  /** Adds or replaces a record. It is not validated, so a test can serve a bad one. */
  put(record: Served<M>): void;
  /** Replaces top-level fields. A conflict follows if the cache has unsent work on the same ones. */
  update(key: KeyOf<M>, fields: Partial<Served<M>>): void;
  /** Deletes a record. */
  delete(key: KeyOf<M>): void;
  /** Refuses the next write that arrives, which becomes a `rejected` problem. The default status is 422. */
  rejectNext(refusal?: { readonly status?: number; readonly issues?: readonly Issue[] }): void;
}

/** A server in memory: a `Remote` with the records of each model. Several caches can share one. */
export type MemoryRemote<Ms extends Models> = Remote & {
  /** While true, every request fails as it would without a network. */
  $offline: boolean;
} & { readonly [Name in keyof Ms]: RemoteRecords<Ms[Name]> };

/** Makes a server in memory for tests, to pass as `remote`. `records` is the JSON that it starts with. */
export function memoryRemote<const Ms extends Models>(
  models: Ms,
  records?: NoInfer<{ readonly [Name in keyof Ms]?: readonly Served<Ms[Name]>[] }>,
): MemoryRemote<Ms>;
export function memoryRemote(
  models: Models,
  records: Readonly<Record<string, readonly unknown[] | undefined>> = {},
): Remote {
  const tables = new Map(
    Object.entries(models).map(([name, model]) => [name, new MemoryTable(name, specOf(model, name))]),
  );
  const tableOf = (name: string) => {
    const table = tables.get(name);
    if (table) return table;
    throw configError(
      `memoryRemote() has no model "${name}". Its models are: ${[...tables.keys()].join(', ')}.`,
    );
  };
  for (const [name, list = []] of Object.entries(records)) {
    const table = tableOf(name);
    // `put` checks the key, which is all that a server must be able to rely on.
    for (const record of list) table.put(record as JsonObject);
  }

  const remote = { ...Object.fromEntries(tables), $offline: false };
  const reach = () => {
    if (remote.$offline)
      throw new RemoteError('offline', 'The server cannot be reached: $offline is set.', {
        mayHaveArrived: false,
      });
  };
  return asRemote(Object.seal(remote), (outlines) => ({
    endpoints: new Map(outlines.map(({ name }) => [name, tableOf(name).endpoint(reach)])),
    // One at a time, so that keys are given, and `rejectNext` strikes, in the order of the saves.
    parallel: 1,
    renewed: async () => true,
    serverTime: () => undefined,
  }));
}
