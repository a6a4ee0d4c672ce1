import { useEffect, useState, useSyncExternalStore } from 'react';
import { type QueryOptions, type Result, type Source, Subscription } from '../bindings/source.js';

// A server has no IndexedDB, and hydration must begin with what the server rendered.
const NOTHING: Result<never> = { value: undefined };

export function useSource<T>(source: Source<T> | undefined, options?: QueryOptions): T | undefined {
  let [subscription, setSubscription] = useState(() => new Subscription(source));
  if (!subscription.answers(source)) {
    subscription = new Subscription(source, options?.keepPrevious ? subscription : undefined);
    setSubscription(subscription);
  }
  const result = useSyncExternalStore(
    subscription.subscribe,
    () => subscription.result,
    () => NOTHING,
  );
  useEffect(() => subscription.refresh(source));
  if ('error' in result) throw result.error;
  return result.value;
}
