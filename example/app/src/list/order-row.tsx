import { memo } from 'react';
import type { CustomerEntity, OrderEntity } from '../../../../schemas/index.js';
import { capital, counted, date, money, orderNumber } from '../ui/format.js';
import { Mark } from '../ui/mark.js';
import { openOrder } from '../ui/route.js';

export const ROW_HEIGHT = 60;

interface Props {
  /** Undefined while its page loads. */
  order: (OrderEntity & { customer: CustomerEntity | undefined }) | undefined;
  index: number;
  count: number;
  isOpen: boolean;
  isActive: boolean;
  onActivate(index: number): void;
}

/** An unchanged order is the same object each time, so `memo` has an edit render its own row alone. */
export const OrderRow = memo(function OrderRow({ order, index, count, isOpen, isActive, onActivate }: Props) {
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the list has the focus and the keys
    <div
      id={`row-${index}`}
      role="option"
      className={order ? 'row' : 'row loading'}
      aria-label={order ? undefined : 'Loading'}
      aria-selected={isOpen}
      aria-posinset={index + 1}
      aria-setsize={count}
      data-active={isActive}
      style={{ top: index * ROW_HEIGHT, height: ROW_HEIGHT }}
      onClick={() => {
        onActivate(index);
        if (order) openOrder(order.id);
      }}
    >
      {order && (
        <>
          <span className="who">
            <strong>{order.customer?.name ?? order.shipping.name}</strong>
            <Mark id={order.id} />
          </span>
          <small>
            {orderNumber(order.id)} · {date(order.orderedAt)} · {order.shipping.city} ·{' '}
            {counted(order.items.length, 'line')}
          </small>
          <span className={`status ${order.status}`}>{capital(order.status)}</span>
          <span className="amount">{money(order.total)}</span>
        </>
      )}
    </div>
  );
});
