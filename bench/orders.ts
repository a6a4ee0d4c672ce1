/** An order as the server sends it. The key is a string because RxDB takes no other kind. */
export interface Order {
  id: string;
  customerId: number;
  status: (typeof STATUSES)[number];
  orderedAt: string;
  shippedAt: string | null;
  shipping: { name: string; street: string; city: string; postalCode: string; country: string };
  items: { productId: number; name: string; quantity: number; unitPrice: number }[];
  freight: number;
  notes: string;
  version: number;
  createdAt: string;
  updatedAt: string;
}

export const STATUSES = ['open', 'packed', 'shipped', 'delivered', 'cancelled'] as const;
export const PAGE_SIZE = 1000;
export const QUERY_LIMIT = 50;

const WORDS = ['amber', 'birch', 'cedar', 'harbour', 'juniper', 'lantern', 'meadow', 'orchard', 'willow'];
const FIRST_ORDER_AT = Date.UTC(2024, 0, 1);
const [MINUTE, DAY] = [60_000, 86_400_000];

/** Keys that are distinct, and as unlike their neighbours as UUIDs are. */
const scatter = (serial: number) => (Math.imul(serial, 0x9e3779b1) >>> 0).toString(16).padStart(8, '0');

/** The same orders on every call, oldest first. One in ten is open, and no two share a time. */
export function seedOrders(count: number, scattered = false): Order[] {
  let state = 1;
  const upTo = (most: number) => {
    state = (state * 48_271) % 2_147_483_647;
    return 1 + (state % most);
  };
  const words = (length: number) => Array.from({ length }, () => WORDS[upTo(WORDS.length) - 1]).join(' ');
  const iso = (time: number) => new Date(time).toISOString();

  return Array.from({ length: count }, (_, index) => {
    const orderedAt = FIRST_ORDER_AT + index * 10 * MINUTE + upTo(9 * MINUTE);
    const status = STATUSES[index % 10 === 0 ? 0 : upTo(4)] ?? 'open';
    return {
      id: scattered ? scatter(index + 1) : `o${String(index + 1).padStart(7, '0')}`,
      customerId: upTo(2000),
      status,
      orderedAt: iso(orderedAt),
      shippedAt: status === 'shipped' || status === 'delivered' ? iso(orderedAt + upTo(3 * DAY)) : null,
      shipping: {
        name: words(2),
        street: `${upTo(200)} ${words(2)}`,
        city: words(1),
        postalCode: String(10_000 + upTo(89_999)),
        country: words(1),
      },
      items: Array.from({ length: 1 + upTo(5) }, (_, line) => ({
        productId: line * 100 + upTo(100),
        name: words(2),
        quantity: upTo(20),
        unitPrice: upTo(20_000) / 100,
      })),
      freight: upTo(5000) / 100,
      notes: words(upTo(17)),
      version: 1,
      createdAt: iso(orderedAt),
      updatedAt: iso(orderedAt + upTo(5 * DAY)),
    };
  });
}
