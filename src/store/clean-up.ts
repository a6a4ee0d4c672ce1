import { isProvisional } from '../value/ids.js';
import type { Key } from '../value/json.js';
import { after, startingWith } from './database/reader.js';
import type { Writer } from './database/writer.js';
import { marks } from './indexes/marks.js';
import { isInDraft, locate } from './keys.js';

/**
 * Removes the rows that only remember a record which has gone, up to the tick `expiredAt`, and their aliases.
 * `stillListed` are deleted records that a lagging list still shows, and would bring back.
 */
export async function cleanUp(
  writer: Writer,
  model: string,
  expiredAt: number,
  stillListed: ReadonlySet<Key> = new Set(),
): Promise<void> {
  const leftovers = marks.leftover(model);
  for (const row of await writer.range({
    over: 'index',
    lower: leftovers,
    upper: after([...leftovers, expiredAt]),
  })) {
    const [, key] = row.id;
    if (stillListed.has(key) || (row.state.kind === 'abandoned' && (await isInUse(writer, model, key))))
      continue;
    if (await removeAliases(writer, model, row.stableKey ?? key, key)) writer.remove(row);
  }
}

/** Removes the aliases that lead to no row at all. Release 0.1.0 left those behind, and a backup may hold them. */
export async function removeStrayAliases(writer: Writer, model: string): Promise<void> {
  const checks = (await writer.metas('alias', model)).map(async ({ id, value }) => {
    const { key, row } = await locate(writer, model, value);
    if (!row) await removeAliases(writer, model, id[2] ?? key, key);
  });
  await Promise.all(checks);
}

/** Removes the chain of aliases from `first` to `last`. False, with nothing removed, if one of its keys is in use. */
async function removeAliases(writer: Writer, model: string, first: Key, last: Key): Promise<boolean> {
  const chain = new Set<Key>();
  for (let key: Key | undefined = first; key !== undefined && key !== last && !chain.has(key); ) {
    if (isProvisional(key) && (await isInUse(writer, model, key))) return false;
    chain.add(key);
    key = await writer.meta('alias', model, key);
  }
  for (const key of chain) writer.removeMeta('alias', model, key);
  return true;
}

/** Whether unsent work, a local field or a persisted draft holds this key. */
async function isInUse(writer: Writer, model: string, key: Key): Promise<boolean> {
  const referring = await writer.keys(startingWith(marks.refersTo(model, key)), 1);
  return referring.length > 0 || isInDraft(writer, model, key);
}
