import type * as z from 'zod/v4/core';
import { openCache } from '../cache/open-cache.js';
import type { Cache, CacheOptions, Fitting } from '../cache/types.js';
import type { Models } from '../model/types/model.js';
import { uuid } from '../value/ids.js';

type TestOptions<Ms extends Models, S extends z.$ZodObject> = Omit<CacheOptions<Ms, S>, 'name'>;

/**
 * Opens an empty cache that shares nothing with any other, and that syncs only on `$sync.now()` unless `autoSync`
 * is set. Outside a browser, import `fake-indexeddb/auto` first. `$destroy({ force: true })` removes it.
 */
export function openTestCache<
  const Ms extends Models,
  S extends z.$ZodObject = z.$ZodObject<Record<never, never>>,
>(options: TestOptions<Ms, S> & NoInfer<Fitting<Ms>>): Promise<Cache<Ms, S>>;
export function openTestCache(options: TestOptions<Models, z.$ZodObject>): Promise<object> {
  // The name comes last, so that an app's own options can be passed whole.
  return openCache<Models, z.$ZodObject>({
    ...options,
    autoSync: options?.autoSync ?? false,
    name: `test-${uuid()}`,
  });
}
