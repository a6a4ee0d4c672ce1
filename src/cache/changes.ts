import type { Notice } from '../store/feed.js';
import type { Store } from '../store/store.js';
import type { JsonObject, Key } from '../value/json.js';

/** How long a commit waits for the notice of an earlier one, which a closing tab may never send. */
const GAP_MS = 250;

/** Calls `listener` with each changed record, in the order of the commits. */
export function watchChanges(store: Store, listener: (change: object) => void): () => void {
  store.assertOpen();
  let subscribed = true;
  const stop = inCommitOrder(store, ({ changes, source, head }) => {
    for (const { model, key, previousKey = key, before, beforeRev, after, rev } of changes) {
      const table = store.tables.get(model);
      if (!table || !subscribed) continue;
      const entity = (at: Key, revision: number, json: JsonObject | null, tick: number) =>
        json ? table.entities.identify(at, revision, tick, () => table.peek(json)) : undefined;
      const change = {
        model,
        key,
        before: entity(previousKey, beforeRev, before, -1),
        after: entity(key, rev, after, head.tick),
        source,
      };
      try {
        listener(Object.freeze(change));
      } catch (error) {
        store.onError(error);
      }
    }
  });
  return () => {
    subscribed = false;
    stop();
  };
}

/** This tab hears of its own commit at once, which can be before the notice of another tab's earlier one. */
function inCommitOrder(store: Store, listener: (notice: Notice) => void): () => void {
  let { tick: told } = store.feed.head;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const waiting: Notice[] = [];
  const tell = (pastGaps: boolean) => {
    for (let next = waiting[0]; next && (pastGaps || next.head.tick <= told + 1); next = waiting[0]) {
      waiting.shift();
      told = Math.max(told, next.head.tick);
      listener(next);
    }
    if (waiting.length > 0) timer ??= setTimeout(() => tell(true), GAP_MS);
    else {
      clearTimeout(timer);
      timer = undefined;
    }
  };
  return store.feed.subscribe((notice) => {
    if (notice.inferred) return;
    waiting.push(notice);
    waiting.sort((a, b) => a.head.tick - b.head.tick);
    tell(false);
  });
}
