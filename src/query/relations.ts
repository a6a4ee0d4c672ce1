import { configError } from '../errors.js';
import { keyTypeOf } from '../model/keys.js';
import type { Reference } from '../model/layout.js';
import { sortKeysAt } from '../store/indexes/index-keys.js';
import type { Table } from '../store/table.js';
import { type Fields, isKey } from '../value/json.js';
import { valueAt } from '../value/paths.js';
import { badQuery } from './filter.js';
import { holdingOneOf } from './request.js';
import type { View } from './view.js';

type Tables = ReadonlyMap<string, Table>;

/** A relation, with both of its models known. */
export interface Link {
  readonly name: string;
  readonly target: Table;
  /** The field that holds the keys: the target's if `inverse`, else the owner's. */
  readonly reference: Reference;
  readonly inverse: boolean;
}

/** Throws `'config'` for a relation that does not fit the cache's other models. */
export function linkOf(tables: Tables, table: Table, name: string): Link {
  const relation = table.spec.layout.relations.get(name);
  if (!relation)
    throw badQuery(
      table,
      name,
      `No such relation; there are: ${[...table.spec.layout.relations.keys()].join(', ') || 'none'}`,
    );
  const refuse = (problem: string): never => {
    throw configError(`The relation "${name}" of ${table.name} ${problem}.`);
  };
  const targetName = relation.one ?? relation.many;
  const target =
    tables.get(targetName) ?? refuse(`names the model "${targetName}", which is not in \`models\``);
  const inverse = relation.inverse !== undefined;
  const [holder, held] = inverse ? [target, table] : [table, target];
  const path = inverse
    ? (target.spec.layout.relations.get(relation.inverse)?.field ?? relation.inverse)
    : relation.field;
  const declared = holder.spec.layout.references.find(
    (found) => found.path === path && found.target === held.name,
  );
  const reference =
    declared ??
    refuse(
      `has the inverse "${relation.inverse}", but ${targetName} declares no such relation to ${table.name}`,
    );
  const { keyType } = held.spec.layout;
  if (keyTypeOf(reference.leaf) !== keyType)
    refuse(`needs "${path}" to hold ${keyType} keys, as ${held.name} has`);
  return { name, target, reference, inverse };
}

interface Branch {
  readonly link: Link;
  readonly paths: string[];
}

function branchesOf(tables: Tables, table: Table, paths: readonly string[]): Branch[] {
  const branches = new Map<string, Branch>();
  for (const path of paths) {
    const [name = '', ...rest] = String(path).split('.');
    const branch = branches.get(name) ?? { link: linkOf(tables, table, name), paths: [] };
    branches.set(name, branch);
    if (rest.length > 0) branch.paths.push(rest.join('.'));
  }
  return [...branches.values()];
}

/** Every table that the included paths read. Throws for a path that is no relation. */
export function tablesIncluded(tables: Tables, table: Table, paths: readonly string[]): Table[] {
  return branchesOf(tables, table, paths).flatMap(({ link, paths: rest }) => [
    link.target,
    ...tablesIncluded(tables, link.target, rest),
  ]);
}

/** Each owner's related record or list, read in one batch. */
async function follow(
  view: View,
  table: Table,
  owners: readonly Fields[],
  { link, paths }: Branch,
): Promise<unknown[]> {
  const { target, reference, inverse } = link;
  if (inverse) {
    // `related` may be given an entity from before its key was replaced.
    const keys = await Promise.all(owners.map((owner) => view.presentKey(table, table.spec.keyOf(owner))));
    const request = holdingOneOf(target, reference, [...new Set(keys.filter(isKey))]);
    const found = (await view.find(request)).map(({ entity }) => entity);
    const children = new Map(keys.map((key): [unknown, Fields[]] => [key, []]));
    for (const child of await withRelations(view, target, found, paths)) {
      for (const key of sortKeysAt(child, reference)) children.get(key)?.push(child);
    }
    return keys.map((key) => Object.freeze(children.get(key)));
  }
  const held = owners.map((owner) => valueAt(owner, reference.steps));
  const keys = [...new Set(held.flat(Infinity).filter(isKey))];
  const entities = await view.get(target, keys);
  const present = entities.filter((entity) => entity !== undefined);
  const included = await withRelations(view, target, present, paths);
  const byKey = new Map<unknown, Fields | undefined>(
    keys.filter((_, at) => entities[at]).map((key, at) => [key, included[at]]),
  );
  const many = (value: unknown) =>
    Object.freeze(Array.isArray(value) ? value.flat(Infinity).map((key) => byKey.get(key)) : []);
  return held.map((value) => (reference.plural ? many(value) : byKey.get(value)));
}

const combined = new WeakMap<Fields, Map<string, Fields>>();
/** Keeps an entity, and so its entry above, alive for as long as a row made from it is. */
const sources = new WeakMap<Fields, Fields>();

export function sameElements(a: unknown, b: unknown): boolean {
  return (
    a === b ||
    (Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, at) => item === b[at]))
  );
}

/** The entities with their relations added. A row in which nothing has changed is the same object as last time. */
export async function withRelations(
  view: View,
  table: Table,
  entities: Fields[],
  paths: readonly string[],
): Promise<Fields[]> {
  if (paths.length === 0 || entities.length === 0) return entities;
  const branches = branchesOf(view.store.tables, table, paths);
  const related = await Promise.all(branches.map((branch) => follow(view, table, entities, branch)));
  const signature = paths.toSorted().join();
  return entities.map((entity, index) => {
    const rows = combined.get(entity) ?? new Map<string, Fields>();
    const previous = rows.get(signature);
    const parts = branches.map(({ link: { name } }, at) => {
      const value = related[at]?.[index];
      return [name, previous && sameElements(previous[name], value) ? previous[name] : value] as const;
    });
    if (previous && parts.every(([name, value]) => previous[name] === value)) return previous;
    // Descriptors, so that computed fields stay unread. The entity may itself be a row with older relations.
    const fields = {
      ...Object.getOwnPropertyDescriptors(entity),
      ...Object.getOwnPropertyDescriptors(Object.fromEntries(parts)),
    };
    const row: Fields = Object.freeze(Object.defineProperties({}, fields));
    if (Object.isFrozen(entity)) combined.set(entity, rows.set(signature, row));
    sources.set(row, entity);
    return row;
  });
}
