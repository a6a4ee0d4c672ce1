import { computed, getCurrentInstance, onMounted, onScopeDispose, type Ref, shallowRef, watch } from 'vue';
import { type QueryOptions, type Result, type Source, type Stop, Subscription } from '../bindings/source.js';

/** A ref that only the composable sets. */
export type Live<T> = Readonly<Ref<T>>;

export function useSource<T>(make: () => Source<T> | undefined, options?: QueryOptions): Live<T | undefined> {
  const value = shallowRef<T>();
  const failure = shallowRef<Result<T>>();
  // A component waits for its mount, which a server never reaches and which comes after hydration.
  const started = shallowRef(!getCurrentInstance());
  if (!started.value)
    onMounted(() => {
      started.value = true;
    });

  let subscription = new Subscription<T>(undefined);
  let stop: Stop | undefined;
  const show = () => {
    const { result } = subscription;
    if ('error' in result) failure.value = result;
    else value.value = result.value;
  };
  // Thrown in a watcher, an error reaches `onErrorCaptured` and the app's `errorHandler`.
  watch(failure, (result) => {
    if (result && 'error' in result) throw result.error;
  });
  watch(
    () => (started.value ? make() : undefined),
    (source) => {
      if (subscription.answers(source)) return subscription.refresh(source);
      stop?.();
      subscription = new Subscription(source, options?.keepPrevious ? subscription : undefined);
      show();
      stop = subscription.subscribe(show);
    },
    { immediate: true },
  );
  onScopeDispose(() => stop?.());
  return computed(() => value.value);
}
