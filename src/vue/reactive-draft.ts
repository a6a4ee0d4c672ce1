import { computed, reactive, watch } from 'vue';
import type { Draft } from '../draft/types.js';
import type { AnyModel } from '../model/types/model.js';
import type { Live } from './use-source.js';

type Steps = Live<Draft<AnyModel> | null | undefined>;

/** Computed fields are left unread, since they may throw on an unfinished value. */
function storedParts(value: object): unknown[] {
  return Object.keys(value)
    .filter((name) => !Object.getOwnPropertyDescriptor(value, name)?.get)
    .map((name) => Reflect.get(value, name));
}

/** The draft with a reactive `value`, whose changes become steps, so that `v-model` needs no handler. */
export function reactiveDraft(steps: Steps): Live<unknown> {
  // A checkpoint keeps the same `value`, so this changes only when another takes its place.
  const value = computed(() => steps.value && reactive(steps.value.value));
  let waiting: Draft<AnyModel> | null | undefined;
  let watched = value.value;
  watch(
    () => value.value && storedParts(value.value),
    () => {
      const replaced = watched !== value.value;
      watched = value.value;
      if (replaced || waiting) return;
      waiting = steps.value;
      // One step for all that a handler changes. Unlike Vue's own queue, this runs even after an unmount.
      queueMicrotask(() => {
        void waiting?.checkpoint();
        waiting = undefined;
      });
    },
    { deep: true, flush: 'sync' },
  );
  return computed(() => {
    const draft = steps.value;
    if (!draft) return draft;
    // Whoever holds on to this object, as a child's setup may, still hears of later steps.
    return new Proxy(draft, {
      get(target, name) {
        void steps.value;
        return name === 'value' ? reactive(target.value) : Reflect.get(target, name);
      },
    });
  });
}
