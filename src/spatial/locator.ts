import { configError } from '../errors.js';
import type { SinglePath, ValueAt } from '../model/types/paths.js';
import type { Table } from '../store/table.js';
import { type Fields, isPlain } from '../value/json.js';
import { valueAt } from '../value/paths.js';
import type { Bounds, Point } from './bounds.js';

type NumberPath<T> = {
  [P in SinglePath<T>]: number extends ValueAt<T, P> ? P : never;
}[SinglePath<T>];

/** Where a record is: the paths of its point or box, or a function that gives one for a row. */
export type Locator<Entity, Row> =
  | { readonly [Side in keyof Point]: NumberPath<Entity> }
  | { readonly [Side in keyof Bounds]: NumberPath<Entity> }
  | ((row: Row) => Point | Bounds | null | undefined);

export type Locate = (row: Fields) => Partial<Point & Bounds> | null | undefined;

const FORMS = ['lat,lng', 'east,north,south,west'];

export function readLocator({ name, spec }: Table, locator: Locate | Record<string, string>): Locate {
  if (typeof locator === 'function') return locator;
  if (!isPlain(locator) || !FORMS.includes(Object.keys(locator).sort().join())) {
    throw configError(
      'spatialIndex takes the paths { lng, lat } or { west, south, east, north }, or a function.',
    );
  }
  const sides = Object.entries(locator).map(([side, path]) => {
    const place = typeof path === 'string' ? spec.place(path) : undefined;
    if (!place || place.plural || !['number', 'integer', 'other'].includes(place.leaf?.type ?? 'other'))
      throw configError(`spatialIndex: ${side} names "${path}", which is not one number of ${name}.`);
    return [side, place.steps] as const;
  });
  return (row) => Object.fromEntries(sides.map(([side, steps]) => [side, valueAt(row, steps)]));
}
