import { HaversackError, messageOf } from '../errors.js';
import { assign, type Fields, isKey, isPlain, type Json, type JsonObject, type Key } from '../value/json.js';
import { type Entry, FORMAT, type StoredDraft } from './format.js';
import { startingWith } from './reader.js';
import type { Store } from './store.js';

/** The file that `$export` writes. See docs/storage.md. */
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
  readonly signature: string;
  readonly records: readonly BackupRecord[];
  readonly aliases: readonly (readonly [Key, Key])[];
  readonly drafts: readonly StoredDraft[];
}

export interface BackupRecord {
  readonly key: Key;
  readonly json: JsonObject | null;
  readonly entry?: Entry | undefined;
  readonly stableKey?: Key | undefined;
  /** The schema refused it already. */
  readonly invalid?: true | undefined;
}

/** Every model in the database, also those left out of this cache. */
export async function writeBackup(store: Store): Promise<string> {
  const [backup] = await store.read(async (reader): Promise<Backup> => {
    const head = (await reader.meta('head')) ?? store.feed.head;
    const models: Record<string, BackupModel> = {};
    for (const [name, { version, signature }] of Object.entries(head.models)) {
      const records: BackupRecord[] = [];
      for await (const rows of reader.batches(startingWith([name], 'rows'))) {
        for (const { id, json, entry, stableKey, broken } of rows) {
          if (json || entry) records.push({ key: id[1], json, entry, stableKey, invalid: broken && true });
        }
      }
      const aliases = (await reader.metas('alias', name)).map(
        ({ id, value }) => [id[2] ?? value, value] as const,
      );
      const drafts = (await reader.metas('draft', name)).map(({ value }) => value);
      assign(models, name, { version, signature, records, aliases, drafts });
    }
    const settings = Object.fromEntries(
      (await reader.metas('setting')).map(({ id, value }) => [id[1], value]),
    );
    return { haversack: FORMAT, database: head.id, tick: head.tick, models, settings };
  });
  return JSON.stringify(backup);
}

function damaged(cause: string, error?: unknown): HaversackError {
  return new HaversackError('invalid', `The backup cannot be read: ${cause}. Nothing was imported.`, {
    cause: error,
  });
}

async function textOf(file: unknown): Promise<string> {
  if (typeof file === 'string') return file.replace(/^\uFEFF/, '');
  const buffer = file instanceof Blob ? await file.arrayBuffer() : file;
  const view = buffer instanceof ArrayBuffer ? new DataView(buffer) : buffer;
  if (!ArrayBuffer.isView(view)) throw damaged('it must be text, bytes or a Blob');
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  // JSON starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
  const [first, second] = bytes;
  const encoding =
    first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    throw damaged(`it is not valid ${encoding.toUpperCase()}; save it as UTF-8`, error);
  }
}

export async function readBackup(file: unknown): Promise<Backup> {
  const text = await textOf(file);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw damaged(
      text.trim() === '' ? 'it is empty' : `it is cut short or not JSON (${messageOf(error)})`,
      error,
    );
  }
  if (!isPlain(parsed) || typeof parsed.haversack !== 'number')
    throw damaged('it was not written by $export');
  if (parsed.haversack > FORMAT)
    throw new HaversackError(
      'outdated',
      'The backup was written by a newer haversack. Update, then import it.',
    );
  const fault = faultIn(parsed, BACKUP, '');
  if (fault !== undefined) throw damaged(`${fault} is missing or damaged`);
  // Its structure was checked just above.
  return parsed as unknown as Backup;
}

type Rule =
  | ((value: unknown) => boolean)
  | { each: Rule }
  | { values: Rule }
  | { fields: Record<string, Rule>; optional?: true };

const isText = (value: unknown) => typeof value === 'string';
const isNumber = (value: unknown) => typeof value === 'number';
const orNone = (test: (value: unknown) => boolean) => (value: unknown) => value === undefined || test(value);
const isVersion = (value: unknown) => value === null || isPlain(value);

const ENTRY: Rule = {
  optional: true,
  fields: {
    base: isVersion,
    queued: isNumber,
    removed: orNone(isPlain),
    unconfirmed: orNone((list) => Array.isArray(list) && list.every(isPlain)),
    attempt: { optional: true, fields: { sent: isVersion } },
    problem: orNone(
      (problem) => isPlain(problem) && (problem.kind !== 'conflict' || isVersion(problem.theirs)),
    ),
  },
};

const BACKUP: Rule = {
  fields: {
    database: isText,
    tick: isNumber,
    settings: isPlain,
    models: {
      values: {
        fields: {
          version: (version) => Number.isSafeInteger(version) && Number(version) > 0,
          signature: isText,
          records: {
            each: { fields: { key: isKey, json: isVersion, stableKey: orNone(isKey), entry: ENTRY } },
          },
          aliases: { each: (pair) => Array.isArray(pair) && pair.length === 2 && pair.every(isKey) },
          drafts: {
            each: {
              fields: {
                name: isText,
                key: (key) => key === null || isKey(key),
                base: isVersion,
                before: isPlain,
                value: isPlain,
              },
            },
          },
        },
      },
    },
  },
};

/** The path of the first part that breaks its rule. */
function faultIn(value: unknown, rule: Rule, path: string): string | undefined {
  if (typeof rule === 'function') return rule(value) ? undefined : path;
  if ('fields' in rule && rule.optional && value === undefined) return undefined;
  if ('each' in rule ? !Array.isArray(value) : !isPlain(value)) return path;
  const parts: Fields = Object(value);
  const rules =
    'fields' in rule
      ? Object.entries(rule.fields)
      : Object.keys(parts).map((name) => [name, 'each' in rule ? rule.each : rule.values] as const);
  for (const [name, inner] of rules) {
    const fault = faultIn(parts[name], inner, path ? `${path}.${name}` : name);
    if (fault !== undefined) return fault;
  }
  return undefined;
}
