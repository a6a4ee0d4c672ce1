import { equal, fieldsOf, isPlain, joinPath, own } from './json.js';
import { byKey, reordered } from './lists.js';
import { type Maybe, type Shape, sameVariant } from './shape.js';

export interface Difference {
  readonly path: string;
  readonly from: Maybe;
  readonly to: Maybe;
  readonly fromShape: Shape | undefined;
  /** Differs from `fromShape` where the record changed its variant. */
  readonly toShape: Shape | undefined;
}

/**
 * The smallest parts that differ. An element of a keyed list is named by its index in `to`, or in `from` if it
 * was removed. Any other list, a reordered one and a changed variant differ as a whole.
 */
export function diff(from: Maybe, to: Maybe, shape: Shape | undefined, path = ''): Difference[] {
  if (equal(from, to)) return [];
  if (!shape?.whole && isPlain(from) && isPlain(to) && (path === '' || sameVariant(shape, from, to))) {
    const [was, is] = [shape?.variantOf(from), shape?.variantOf(to)];
    return [...fieldsOf(from, to)].flatMap((name): Difference[] => {
      const [before, after, at] = [own(from, name), own(to, name), joinPath(path, name)];
      const [fromShape, toShape] = [was?.field(name), is?.field(name)];
      if (was === is) return diff(before, after, toShape, at);
      return equal(before, after) ? [] : [{ path: at, from: before, to: after, fromShape, toShape }];
    });
  }
  if (Array.isArray(from) && Array.isArray(to)) {
    const before = byKey(from, shape?.listKey);
    const after = byKey(to, shape?.listKey);
    if (before && after && !reordered(before, after)) {
      const at = (index: number) => joinPath(path, index);
      return [
        ...[...before].flatMap(([key, gone], i) =>
          after.has(key) ? [] : diff(gone, undefined, shape?.element, at(i)),
        ),
        ...[...after].flatMap(([key, element], i) => diff(before.get(key), element, shape?.element, at(i))),
      ];
    }
  }
  return [{ path, from, to, fromShape: shape, toShape: shape }];
}
