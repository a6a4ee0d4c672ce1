import type { Format1Entry } from '../../record/format-1.js';
import { workOf } from '../../record/row.js';
import type { State } from '../../record/state.js';
import { contentDigest } from '../../value/hash.js';
import { assign, type Json, type JsonObject, type Key } from '../../value/json.js';
import { FORMAT, type StoredDraft } from '../database/format.js';
import type { Reader } from '../database/reader.js';
import type { Store } from '../store.js';

/** The file that `$export` writes, less its checksum. See docs/storage.md. */
export interface Backup {
  readonly haversack: number;
  /** Which database it is from, and how far that had come. */
  readonly database: string;
  readonly tick: number;
  readonly models: Readonly<Record<string, BackupModel>>;
  readonly settings: Readonly<Record<string, Json>>;
}

export interface BackupModel {
  readonly version: number;
  readonly records: readonly BackupRecord[];
  readonly aliases: readonly (readonly [Key, Key])[];
  readonly drafts: readonly StoredDraft[];
}

export interface BackupRecord {
  readonly key: Key;
  readonly json: JsonObject | null;
  readonly born: number;
  /** Only for a record with unsent work. Format 1 has `entry` in its place. */
  readonly state?: State | undefined;
  readonly entry?: Format1Entry | undefined;
  readonly stableKey?: Key | undefined;
}

/** Every model in the database, also those left out of this cache. */
export async function writeBackup(store: Store): Promise<string> {
  const [backup] = await store.read(async (reader): Promise<Backup> => {
    const head = (await reader.meta('head')) ?? store.feed.head;
    const models: Record<string, BackupModel> = {};
    for (const [name, { version }] of Object.entries(head.models))
      assign(models, name, await readModel(reader, name, version));
    const settings = Object.fromEntries(
      (await reader.metas('setting')).map(({ id, value }) => [id[1], value]),
    );
    return { haversack: FORMAT, database: head.id, tick: head.tick, models, settings };
  });
  // The checksum is of the content alone, so a tool may indent the file or sort its fields.
  // The text is ASCII alone, which no editor's or mail program's code page can garble.
  return JSON.stringify({ ...backup, checksum: contentDigest(backup) }).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

async function readModel(reader: Reader, name: string, version: number): Promise<BackupModel> {
  const records: BackupRecord[] = [];
  for await (const rows of reader.rowsOf(name)) {
    for (const row of rows) {
      const { id, json, born, stableKey } = row;
      const state = workOf(row) && row.state;
      if (json || state) records.push({ key: id[1], json, born, state, stableKey });
    }
  }
  const aliases = (await reader.metas('alias', name)).map(
    ({ id, value }) => [id[2] ?? value, value] as const,
  );
  const drafts = (await reader.metas('draft', name)).map(({ value }) => value);
  return { version, records, aliases, drafts };
}
