import type { Row } from '../record/row.js';
import { isProvisional } from '../value/ids.js';
import { type Key, own } from '../value/json.js';
import type { Head } from './database/format.js';
import { after, type Reader, startingWith } from './database/reader.js';
import type { Writer } from './database/writer.js';
import { marks } from './indexes/marks.js';
import { locate } from './keys.js';
import { isInDraft } from './save.js';

/**
 * Removes what is left of a model's records once nothing needs it: tombstones from up to the tick `expiredAt`,
 * abandoned keys, and the aliases of records that have gone. `stillListed` are deleted records that a lagging list
 * still shows, and would bring back.
 */
export async function cleanUp(
  writer: Writer,
  model: string,
  expiredAt: number,
  stillListed: ReadonlySet<Key> = new Set(),
): Promise<void> {
  const isNeeded = async ({ id, state }: Row) =>
    stillListed.has(id[1]) ||
    (state.kind === 'abandoned' && ((await isReferredTo(writer, ...id)) || (await isInDraft(writer, id))));
  const leftovers = marks.leftover(model);
  for (const row of await writer.range({
    over: 'index',
    lower: leftovers,
    upper: after([...leftovers, expiredAt]),
  }))
    if (!(await isNeeded(row))) writer.remove(row);
  if (own(writer.head.models, model)?.hasStrayAliases) await removeStrayAliases(writer, model);
}

export async function hasLeftovers(reader: Reader, head: Head, model: string): Promise<boolean> {
  const rows = await reader.keys(startingWith(marks.leftover(model)), 1);
  return rows.length > 0 || !!own(head.models, model)?.hasStrayAliases;
}

async function removeStrayAliases(writer: Writer, model: string): Promise<void> {
  const [aliases, drafts] = await Promise.all([writer.metas('alias', model), writer.metas('draft')]);
  // Searched as text, because a draft's model may be left out of this cache.
  const inDrafts = JSON.stringify(drafts);
  const judged = aliases.map(async ({ id, value }) => {
    const from = id[2] ?? value;
    if ((await locate(writer, model, value)).row) return [];
    const isNeeded =
      (await isReferredTo(writer, model, from)) || (isProvisional(from) && inDrafts.includes(String(from)));
    return [{ id, isNeeded }];
  });
  const strays = (await Promise.all(judged)).flat();
  for (const { id, isNeeded } of strays) if (!isNeeded) writer.removeMeta(...id);
  writer.noteOnModel(model, { hasStrayAliases: strays.some(({ isNeeded }) => isNeeded) || undefined });
}

async function isReferredTo(reader: Reader, model: string, key: Key): Promise<boolean> {
  return (await reader.keys(startingWith(marks.refersTo(model, key)), 1)).length > 0;
}
