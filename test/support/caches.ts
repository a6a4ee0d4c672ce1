import { type Cache, type CacheOptions, type Models, openCache } from 'haversack';
import { expect, onTestFinished } from 'vitest';
import type * as z from 'zod/v4/core';

if (!globalThis.indexedDB) await import('fake-indexeddb/auto');

/**
 * Opens a cache that is closed when the test ends. It has a fresh name and no automatic sync
 * unless told otherwise, and the test fails if anything reaches `onError` that it did not ask to hear.
 */
export async function openTestCache<const Ms extends Models, S extends z.$ZodObject = z.$ZodObject>(
  options: Omit<CacheOptions<Ms, S>, 'name'> & { name?: string },
): Promise<Cache<Ms, S>> {
  const unexpected: unknown[] = [];
  const db = await openCache<Models, S>({
    name: crypto.randomUUID(),
    autoSync: false,
    onError: (error) => unexpected.push(error),
    ...options,
  });
  onTestFinished(async () => {
    await db.$close();
    expect(unexpected).toEqual([]);
  });
  return db as Cache<Ms, S>;
}
