import { useVirtualizer } from '@tanstack/react-virtual';
import type { Query } from 'haversack';
import { useQuery } from 'haversack/react';
import { type KeyboardEvent, useEffect, useRef, useState } from 'react';
import type { models, Order } from '../../../../schemas/index.js';
import { openOrder } from '../ui/route.js';
import { OrderRow, ROW_HEIGHT } from './order-row.js';

const PAGE = 50;
// Dragging the scroll bar passes hundreds of pages, and only the one that it rests on is worth a read.
const SETTLE_MS = 60;
const rowHeight = () => ROW_HEIGHT;

interface Props {
  query: Query<typeof models, typeof Order>;
  count: number;
  openId: number | undefined;
}

/** Renders only the rows in view, and holds only the pages that they are on, each a live query. */
export function OrderList({ query, count, openId }: Props) {
  const scroller = useRef<HTMLDivElement>(null);
  const [cursor, setCursor] = useState(0);
  const virtual = useVirtualizer({
    count,
    getScrollElement: () => scroller.current,
    estimateSize: rowHeight,
    overscan: 10,
  });
  const visible = virtual.getVirtualItems().map(({ index }) => index);
  const pages = [...new Set(visible.map((index) => Math.floor(index / PAGE)))];
  const active = Math.min(cursor, count - 1);

  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: count, Home: -count }[
      event.key
    ];
    if (step) {
      const next = Math.max(0, Math.min(count - 1, active + step));
      setCursor(next);
      virtual.scrollToIndex(next);
      event.preventDefault();
    } else if (event.key === 'Enter') void query.at(active).then((order) => order && openOrder(order.id));
  }

  return (
    <div
      ref={scroller}
      id="order-list"
      role="listbox"
      aria-label="Order list"
      aria-activedescendant={visible.includes(active) ? `row-${active}` : undefined}
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      <div style={{ height: virtual.getTotalSize() }}>
        {pages.map((page) => (
          <Page
            key={page}
            query={query.offset(page * PAGE).limit(PAGE)}
            indexes={visible.filter((index) => Math.floor(index / PAGE) === page)}
            isPassing={virtual.isScrolling}
            {...{ count, openId, active }}
            onActivate={setCursor}
          />
        ))}
      </div>
    </div>
  );
}

interface PageProps extends Props {
  indexes: number[];
  active: number;
  isPassing: boolean;
  onActivate(index: number): void;
}

function Page({ query, indexes, active, isPassing, openId, ...shared }: PageProps) {
  const [isWanted, setWanted] = useState(!isPassing);
  useEffect(() => {
    const timer = setTimeout(() => setWanted(true), SETTLE_MS);
    return () => clearTimeout(timer);
  }, []);
  const orders = useQuery(isWanted ? query.include('customer') : undefined, { keepPrevious: true });
  return indexes.map((index) => {
    const order = orders?.[index % PAGE];
    const isOpen = !!order && order.id === openId;
    return (
      <OrderRow
        key={order ? `order ${order.id}` : index}
        {...shared}
        {...{ order, index, isOpen }}
        isActive={index === active}
      />
    );
  });
}
