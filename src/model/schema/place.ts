import type { Steps } from '../../value/paths.js';
import { leafOf, type Reached, type SchemaNode } from './node.js';

/** A path that the schema can hold. */
export interface Place {
  readonly path: string;
  readonly steps: Steps;
  /** The schema of its single values. Undefined if they are not described, or variants differ on their type. */
  readonly leaf: SchemaNode | undefined;
  readonly endsInList: boolean;
  /** The schema has a list on the way or at the end. */
  readonly plural: boolean;
}

export function placeOf(path: string, { nodes, crossesList }: Reached): Place {
  const endsInList = nodes.some((node) => node.type === 'list' || node.def.out?._zod.def.type === 'set');
  const [first, ...others] = nodes.map(leafOf);
  const leaf = others.every((other) => other?.type === first?.type) ? first : undefined;
  return { path, steps: path.split('.'), leaf, endsInList, plural: crossesList || endsInList };
}

/** Where the schema is silent, a record may hold a list too. */
export function mayHoldSeveral({ plural, leaf }: Place): boolean {
  return plural || !leaf;
}
