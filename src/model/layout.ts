import { configError, refuseUnknownOptions } from '../errors.js';
import { detach } from '../value/detach.js';
import { type Fields, isPlain, type Key } from '../value/json.js';
import { type KeyType, keyReader, keyTypeOf } from './keys.js';
import type { ListKeys, SchemaNode } from './schema/node.js';
import { type Place, placeOf } from './schema/place.js';
import type { Migration, Relation } from './types/options.js';

/** The options of `defineModel` as they may be at run time, less the schema. */
export interface RawOptions {
  readonly key?: string;
  readonly keySource?: string;
  readonly indexes?: readonly (string | readonly string[])[];
  readonly listKeys?: ListKeys;
  readonly relations?: Readonly<Record<string, Relation>>;
  readonly serverFields?: readonly string[];
  readonly localFields?: readonly string[];
  readonly computed?: Readonly<Record<string, (entity: Fields) => unknown>>;
  readonly version?: number;
  readonly migrations?: Readonly<Record<number, Migration>>;
}

/** A field that holds keys of another model. */
export interface Reference extends Place {
  readonly target: string;
  readonly readKey: Layout['readKey'];
}

/** A model's options, checked against its schema. */
export interface Layout {
  readonly key: string;
  readonly keyType: KeyType;
  /** The key that some spelling of it in JSON stands for. */
  readonly readKey: (spelt: Key) => Key;
  readonly keySource: 'server' | 'client';
  readonly indexes: readonly (readonly Place[])[];
  readonly relations: ReadonlyMap<string, Relation>;
  readonly references: readonly Reference[];
  readonly serverFields: readonly string[];
  readonly localFields: readonly string[];
  readonly computed: ReadonlyMap<string, (entity: Fields) => unknown>;
  readonly version: number;
  readonly migrations: Readonly<Record<number, Migration>>;
}

const OPTIONS =
  'schema key keySource indexes listKeys relations serverFields localFields computed version migrations';

function refuse(problem: string): never {
  throw configError(`defineModel: ${problem}.`);
}

function checkForms(options: RawOptions): void {
  refuseUnknownOptions('defineModel', options, OPTIONS.split(' '));
  for (const name of ['indexes', 'serverFields', 'localFields'] as const)
    if (options[name] !== undefined && !Array.isArray(options[name])) refuse(`${name} must be a list`);
  for (const name of ['listKeys', 'relations', 'computed', 'migrations'] as const)
    if (options[name] !== undefined && !isPlain(options[name])) refuse(`${name} must be an object`);
  for (const name of ['computed', 'migrations'] as const)
    for (const [entry, value] of Object.entries(options[name] ?? {}))
      if (typeof value !== 'function') refuse(`${name}.${entry} must be a function`);
}

export function readLayout(root: SchemaNode, options: RawOptions): Layout {
  checkForms(options);
  const {
    key = 'id',
    keySource = 'server',
    serverFields = [],
    localFields = [],
    version = 1,
    migrations = {},
  } = options;
  const declared = root.fieldNames;
  const place = (option: string, path: unknown): Place => {
    const reached = typeof path === 'string' && root.reach(path.split('.'));
    if (reached) return placeOf(path, reached);
    return refuse(
      `${option} names "${path}", which is not a path of the schema. Its fields are: ${declared.join(', ')}`,
    );
  };

  if (!declared.includes(key) || root.variants.some((variant) => !variant.field(key))) {
    refuse(`the schema has no key field "${key}". Add it (to every variant), or name another with \`key\``);
  }
  const keyType =
    keyTypeOf(root.field(key)?.element ? undefined : place('key', key).leaf) ??
    refuse(`the key "${key}" must be a plain string or integer`);
  if (keySource !== 'server' && keySource !== 'client')
    refuse(`keySource is 'server' or 'client', not "${keySource}"`);

  for (const [path, field] of Object.entries(options.listKeys ?? {})) {
    if (!place('listKeys', path).endsInList) refuse(`listKeys names "${path}", which is not a list`);
    place('listKeys', `${path}.${field}`);
  }
  for (const field of [...serverFields, ...localFields]) {
    if (!declared.includes(field))
      refuse(`serverFields and localFields name top-level fields, and "${field}" is none`);
  }
  for (const field of localFields) {
    if (field === key || serverFields.includes(field))
      refuse(`"${field}" cannot be local: the server has it too`);
    if (!root.declarations(field).every(({ optional }) => optional))
      refuse(`the local field "${field}" needs a default or .optional(), since pulled records lack it`);
  }

  const relations = new Map(Object.entries(detach(options.relations ?? {})));
  const computed = new Map(Object.entries(options.computed ?? {}));
  for (const name of [...relations.keys(), ...computed.keys()]) {
    if (declared.includes(name) || (relations.has(name) && computed.has(name)) || name.includes('.')) {
      refuse(`"${name}" cannot name a relation or computed field: it is taken, or has a dot`);
    }
  }
  const references = [...relations].flatMap(([name, relation]) => readReference(name, relation, place));

  if (!Number.isSafeInteger(version) || version < 1)
    refuse(`version must be a whole number from 1, not ${version}`);
  for (const step of Object.keys(migrations).map(Number)) {
    if (!(step > 1 && step <= version))
      refuse(`migration ${step} would never run, as the version is ${version}`);
  }

  const asked = (options.indexes ?? []).map((index) => [index].flat().map((path) => place('indexes', path)));
  if (asked.some((index) => index.length === 0)) refuse('an index needs at least one path');
  // A compound index also serves the paths that it starts with.
  const implied = references
    .filter(({ path }) => !asked.some((index) => index[0]?.path === path))
    .map((found) => [found]);
  const indexes = [...new Map([...asked, ...implied].map((index) => [indexName(index), index])).values()];

  const notKey = serverFields.filter((field) => field !== key);
  return {
    key,
    keyType,
    readKey: keyReader(place('key', key).leaf),
    keySource,
    indexes,
    relations,
    references,
    serverFields: notKey,
    localFields: [...localFields],
    computed,
    version,
    migrations: { ...migrations },
  };
}

function readReference(
  name: string,
  relation: Relation,
  place: (option: string, path: unknown) => Place,
): Reference[] {
  const form = Object.keys(relation ?? {})
    .sort()
    .join();
  if (form === 'inverse,many') return [];
  if (form !== 'field,one' && form !== 'field,many') {
    refuse(`the relation "${name}" must be { one, field }, { many, field } or { many, inverse }`);
  }
  const field = place(`the relation "${name}"`, relation.field);
  if (field.plural !== (relation.many !== undefined)) {
    refuse(
      `the relation "${name}" must be \`${field.plural ? 'many' : 'one'}\`, as "${field.path}" holds ${field.plural ? 'several keys' : 'one key'}`,
    );
  }
  if (!keyTypeOf(field.leaf))
    refuse(`the relation "${name}" needs "${field.path}" to hold plain strings or integers`);
  return [{ ...field, target: relation.one ?? relation.many, readKey: keyReader(field.leaf) }];
}

export function indexName(index: readonly Place[]): string {
  return index.map(({ path }) => path).join('+');
}
