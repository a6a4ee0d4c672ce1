import { useDraft, useRecord } from 'haversack/react';
import { useEffect, useRef, useState } from 'react';
import { db } from '../data/db.js';
import { Mark } from '../ui/mark.js';
import { type OpenOrder, openOrder } from '../ui/route.js';
import { draftName } from './draft-name.js';
import { OrderForm } from './order-form.js';

const blankOrder = () => ({
  orderedAt: new Date(),
  shipping: { name: '', street: '', city: '', postalCode: '', country: '' },
  items: [],
});

function close() {
  openOrder(undefined);
  // On a phone the list is hidden until the address has changed.
  addEventListener('hashchange', () => setTimeout(() => document.getElementById('order-list')?.focus()), {
    once: true,
  });
}

/** Opens a draft of an order. The draft has a name, so closing the editor or the page loses nothing. */
export function Editor({ id }: { id: OpenOrder }) {
  const key = id === 'new' ? undefined : id;
  const order = useRecord(db.orders, key);
  const [persist, setPersist] = useState<string>();
  useEffect(() => void draftName(id).then(setPersist), [id]);
  const draft = useDraft(db.orders, persist ? (key ?? blankOrder()) : undefined, { persist });

  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => heading.current?.focus(), []);
  const number = order?.id ?? key ?? -1;

  return (
    <section
      className="editor card"
      aria-labelledby="editor-title"
      onKeyDown={({ key }) => key === 'Escape' && close()}
    >
      <div className="title">
        <h2 id="editor-title" ref={heading} tabIndex={-1}>
          {number > 0 ? `Order #${number}` : 'New order'}
        </h2>
        {order && <Mark id={order.id} />}
        <button type="button" className="icon" aria-label="Close the order" onClick={close}>
          ×
        </button>
      </div>
      {draft ? (
        <OrderForm draft={draft} order={order} onClose={close} />
      ) : (
        <div className="blank">
          <p>
            {order === null
              ? 'This order is not on this device. It was deleted, or has not arrived yet.'
              : 'Loading…'}
          </p>
        </div>
      )}
    </section>
  );
}
