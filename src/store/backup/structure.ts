import { isProblem, isWork, lastOperation, type Problem, type Work } from '../../record/state.js';
import { type Fields, isKey, isPlain, own } from '../../value/json.js';
import { FORMAT } from '../database/format.js';
import type { Backup, BackupRecord } from './write.js';

type Rule =
  | ((value: unknown) => boolean)
  | { each: Rule; atLeast?: number }
  | { values: Rule }
  | { fields: Record<string, Rule>; optional?: true }
  | { kinds: Record<string, Rule>; optional?: true };

const isText = (value: unknown) => typeof value === 'string';
const isNumber = (value: unknown) => typeof value === 'number';
const orNone = (test: (value: unknown) => boolean) => (value: unknown) => value === undefined || test(value);
const isAbsent = (value: unknown) => value === undefined;
const isFlag = orNone((value) => value === true);
const isVersion = (value: unknown) => value === null || isPlain(value);

const isList = (test: (value: unknown) => boolean) => (list: unknown) =>
  Array.isArray(list) && list.every(test);

const PLACE = { position: isNumber, savedAt: isNumber };
const WRITE: Rule = { fields: { ...PLACE, version: isPlain } };
const DELETE: Rule = { fields: { ...PLACE, version: (version) => version === null, deleted: isVersion } };
const operations: Rule = { each: { kinds: { create: WRITE, update: WRITE, delete: DELETE } }, atLeast: 1 };
const NEW = { operations, work: isAbsent, base: (base: unknown) => base === null };
const CHANGED = {
  operations,
  work: isAbsent,
  base: isPlain,
  unconfirmed: isList(isPlain),
  baseUnread: isFlag,
  baseDigest: orNone(isText),
};
const SENT = { fields: { ...CHANGED, attempt: { fields: { sent: isVersion, tick: isNumber } } } };
const WORK = {
  created: { fields: { ...NEW, attempt: isAbsent } },
  'create-sent': { fields: { ...NEW, attempt: { fields: { sent: isPlain, tick: isNumber } } } },
  changed: { fields: { ...CHANGED, attempt: isAbsent } },
  'change-sent': SENT,
  unproven: SENT,
} satisfies Record<Work['kind'], Rule>;
const work = { kinds: WORK };
const paths = isList(isText);
const candidates = isList(isKey);
const PROBLEMS = {
  conflict: { fields: { work, theirs: isVersion, paths } },
  rejected: { fields: { work, refusal: isPlain } },
  blocked: { fields: { work, paths } },
  uncertain: { fields: { work: { kinds: { 'create-sent': WORK['create-sent'] } }, candidates } },
} satisfies Record<Problem['kind'], Rule>;
const STATE: Rule = { optional: true, kinds: { ...WORK, ...PROBLEMS } };

const FORMAT_1_ENTRY: Rule = {
  optional: true,
  fields: {
    base: isVersion,
    queued: isNumber,
    saved: orNone(isNumber),
    removed: orNone(isPlain),
    unconfirmed: orNone(isList(isPlain)),
    attempt: { optional: true, fields: { sent: isVersion, tick: isNumber } },
    problem: {
      optional: true,
      kinds: {
        conflict: { fields: { theirs: isVersion, paths } },
        rejected: isPlain,
        blocked: { fields: { paths } },
        uncertain: { fields: { candidates } },
      },
    },
  },
};

const BACKUP: Rule = {
  fields: {
    haversack: (format) => format === 1 || format === FORMAT,
    database: isText,
    tick: isNumber,
    settings: isPlain,
    models: {
      values: {
        fields: {
          version: (version) => Number.isSafeInteger(version) && Number(version) > 0,
          records: {
            each: {
              fields: {
                key: isKey,
                json: isVersion,
                born: isNumber,
                stableKey: orNone(isKey),
                state: STATE,
                entry: FORMAT_1_ENTRY,
              },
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
                startedNew: isFlag,
              },
            },
          },
        },
      },
    },
  },
};

/** The path of the first part of a parsed backup that is missing, of the wrong type or contradictory. */
export function faultInBackup(parsed: unknown): string | undefined {
  const fault = faultIn(parsed, BACKUP, '');
  if (fault !== undefined) return fault;
  // Its types have just been checked.
  for (const [name, { records }] of Object.entries((parsed as Backup).models)) {
    for (const [index, record] of records.entries()) {
      const field = contradictionIn(record);
      if (field) return `models.${name}.records.${index}.${field}`;
    }
  }
  return undefined;
}

/** The field that disagrees with the rest of the record. Taken on trust, it could turn an edit into a delete. */
function contradictionIn({ json, state, entry }: BackupRecord): string | undefined {
  if (!state) return json || entry ? undefined : 'state';
  if (entry) return 'entry';
  const unsent = isProblem(state) ? state.work : state;
  const isDelete = isWork(unsent) && lastOperation(unsent).kind === 'delete';
  return isDelete === (json === null) ? undefined : 'json';
}

function faultIn(value: unknown, rule: Rule, path: string): string | undefined {
  if (typeof rule === 'function') return rule(value) ? undefined : path;
  if ('optional' in rule && value === undefined) return undefined;
  if ('each' in rule ? !Array.isArray(value) || value.length < (rule.atLeast ?? 0) : !isPlain(value))
    return path;
  const parts: Fields = Object(value);
  if ('kinds' in rule) {
    const ofKind = typeof parts.kind === 'string' && own(rule.kinds, parts.kind);
    return ofKind ? faultIn(value, ofKind, path) : `${path}.kind`;
  }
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
