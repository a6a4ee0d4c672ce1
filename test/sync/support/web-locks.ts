/** The part of `navigator.locks` that sync uses, for one name. Node 20 has none; the browser tests use the real one. */
export function webLocks() {
  const queue = [];
  let holder: object | undefined;
  const grantNext = () => {
    const next = queue.shift();
    holder = next;
    next
      ?.callback()
      .then(next.resolve)
      .finally(() => holder === next && grantNext());
  };
  return {
    request: (_name, { signal, steal }, callback) =>
      new Promise((resolve, reject) => {
        const request = { callback, resolve, reject };
        signal?.addEventListener('abort', () => {
          if (!queue.includes(request)) return;
          queue.splice(queue.indexOf(request), 1);
          reject(signal.reason);
        });
        if (steal) {
          holder?.reject(new DOMException('The lock was stolen.', 'AbortError'));
          queue.unshift(request);
        } else queue.push(request);
        if (steal || !holder) grantNext();
      }),
  };
}
