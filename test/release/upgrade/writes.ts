import { onTestFinished, vi } from 'vitest';

/** Calls `listener` before each write, at IndexedDB's own methods. Returns the function that stops this. */
export function beforeEachWrite(listener: (store: IDBObjectStore, value) => void) {
  const spies = ['put', 'add', 'delete', 'clear'].map((method) => {
    const original = IDBObjectStore.prototype[method];
    return vi.spyOn(IDBObjectStore.prototype, method).mockImplementation(function (...args) {
      listener(this, args[0]);
      return original.apply(this, args);
    });
  });
  const stop = () => {
    for (const spy of spies) spy.mockRestore();
  };
  onTestFinished(stop);
  return stop;
}
