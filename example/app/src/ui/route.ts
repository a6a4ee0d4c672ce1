import { useSyncExternalStore } from 'react';

export type OpenOrder = number | 'new';

function subscribe(notify: () => void) {
  addEventListener('hashchange', notify);
  return () => removeEventListener('hashchange', notify);
}

/** The open order is in the address, so that a reload and the back button keep it. */
export function useOpenOrder(): OpenOrder | undefined {
  const [, id] = useSyncExternalStore(subscribe, () => location.hash).match(/^#orders\/(new|-?\d+)$/) ?? [];
  return id === 'new' ? id : Number.isSafeInteger(Number(id)) ? Number(id) : undefined;
}

export function openOrder(id: OpenOrder | undefined): void {
  location.hash = id === undefined ? '' : `orders/${id}`;
}
