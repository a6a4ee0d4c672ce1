import { alreadyExists } from '../draft/commit.js';
import type { Overlay } from '../query/view.js';
import { locate, withCurrentKeys } from '../store/keys.js';
import { saveRow } from '../store/save.js';
import { type Store, USER_COMMIT, type WriteOptions } from '../store/store.js';
import type { Table } from '../store/table.js';
import type { Fields, JsonObject, Key } from '../value/json.js';

/** From a record's JSON, null if there is none, to what it should become. It gets its present and its first key. */
export type Rewrite = (current: JsonObject | null, key: Key, firstKey?: Key) => JsonObject | null;

/** Where a collection's writes go: straight to the database, or into a transaction. */
export interface Workspace {
  /** What reads by key see of uncommitted writes, and what queries do. */
  readonly overlay?: Overlay;
  readonly queryOverlay?: Overlay;
  /** `isNew` takes `key` as it is, and refuses it if it is in use. Resolves to the entity, if one is left. */
  rewrite(table: Table, key: Key, isNew: boolean, change: Rewrite): Promise<Fields | undefined>;
}

export function directWorkspace(store: Store): Workspace {
  return {
    async rewrite(table, asked, isNew, change) {
      const options: WriteOptions = { ...USER_COMMIT, first: [table.name, asked] };
      const [saved, tick] = await store.write(options, async (writer, first) => {
        const { key, row } = isNew
          ? { key: asked, row: first }
          : await locate(writer, table.name, asked, { row: first });
        if (isNew && row?.json) throw alreadyExists(table, key);
        const json = change(row?.json ?? null, key, row?.stableKey);
        const resolved = json && (await withCurrentKeys(writer, store.tables, table, json));
        return [await saveRow(writer, table, key, row, resolved), writer.tick] as const;
      });
      return store.entity(table, saved, tick);
    },
  };
}
