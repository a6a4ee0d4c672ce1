import type { Reference } from '../../model/layout.js';
import type { DialectModel } from '../options.js';

/** A relation whose keys stand in a top-level field of the model. The API knows it by the relation's name. */
export interface Link extends Reference {
  readonly name: string;
}

/** @internal */
export function linksOf({ layout }: DialectModel): Link[] {
  return [...(layout?.relations ?? [])].flatMap(([name, { field }]) => {
    const reference = layout?.references.find(({ path, steps }) => path === field && steps.length === 1);
    return reference ? [{ ...reference, name }] : [];
  });
}
