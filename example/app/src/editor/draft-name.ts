import { HaversackError } from 'haversack';
import { db } from '../data/db.js';
import type { OpenOrder } from '../ui/route.js';

/**
 * The name of an order's stored draft, or else one for its first. It is looked up, since a draft may date from
 * before the order was saved or numbered, and a deleted order no longer tells its `stableKey`.
 */
export async function draftName(id: OpenOrder): Promise<string> {
  for (const { name, isNew } of await db.orders.drafts())
    if (name && (id === 'new' ? isNew : await belongsTo(id, name))) return name;
  return id === 'new' ? `new order ${Date.now()}` : `order ${id}`;
}

async function belongsTo(id: number, persist: string): Promise<boolean> {
  try {
    await db.orders.edit(id, { persist });
    return true;
  } catch (error) {
    if (error instanceof HaversackError && ['conflict', 'not-found'].includes(error.code)) return false;
    throw error;
  }
}
