import { HaversackError, messageOf } from '../../errors.js';
import { findFlaw } from '../../value/inspect.js';
import { type Fields, isKey, isPlain } from '../../value/json.js';
import { FORMAT } from '../database/format.js';
import { type Backup, checksumOf } from './write.js';

// Above any record that can be stored, and below what would overflow the stack.
const OUTER_LIMITS = { recordBytes: Infinity, depth: 600 };

function damaged(cause: string, error?: unknown): HaversackError {
  return new HaversackError('invalid', `The backup cannot be read: ${cause}. Nothing was imported.`, {
    cause: error,
  });
}

async function textOf(file: unknown): Promise<string> {
  if (typeof file === 'string') return file;
  const buffer = file instanceof Blob ? await file.arrayBuffer() : file;
  const view = buffer instanceof ArrayBuffer ? new DataView(buffer) : buffer;
  if (!ArrayBuffer.isView(view)) throw damaged('it must be text, bytes or a Blob');
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  // JSON starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
  const [first, second] = bytes;
  if ((first === 0x1f && second === 0x8b) || (first === 0x50 && second === 0x4b))
    throw damaged('it is compressed; unpack it first');
  const encoding =
    first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    throw damaged(`it is not valid ${encoding.toUpperCase()}; save it as UTF-8`, error);
  }
}

/** Decodes and checks a backup file. Nothing in it is trusted before this. */
export async function readBackup(file: unknown): Promise<Backup> {
  // `trim` also takes a byte-order mark.
  const text = (await textOf(file)).trim();
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw damaged(text === '' ? 'it is empty' : `it is cut short or not JSON (${messageOf(error)})`, error);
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
  if (findFlaw(parsed, OUTER_LIMITS)?.code === 'limit')
    throw new HaversackError(
      'limit',
      'The backup is nested deeper than any record can be. Nothing was imported.',
    );
  const { checksum, ...content } = parsed;
  if (checksum !== undefined && checksum !== checksumOf(content))
    throw damaged('it has changed since it was written (remove its "checksum" to import it all the same)');
  // Its structure was checked above.
  return content as unknown as Backup;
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
    attempt: { optional: true, fields: { sent: isVersion, tick: isNumber } },
    problem: orNone(
      (problem) => isPlain(problem) && (problem.kind !== 'conflict' || isVersion(problem.theirs)),
    ),
  },
};

const BACKUP: Rule = {
  fields: {
    haversack: (format) => format === FORMAT,
    database: isText,
    tick: isNumber,
    settings: isPlain,
    models: {
      values: {
        fields: {
          version: (version) => Number.isSafeInteger(version) && Number(version) > 0,
          records: {
            each: {
              fields: { key: isKey, json: isVersion, born: isNumber, stableKey: orNone(isKey), entry: ENTRY },
            },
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
                startedNew: orNone((flag) => flag === true),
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
