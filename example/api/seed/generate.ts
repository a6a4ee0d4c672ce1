import type { Random } from './random.js';
import { catalogue, contacts, nameParts, notes, places } from './vocabulary.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const MAX_HISTORY_DAYS = 730;

const iso = (time: number) => new Date(time).toISOString();
const amount = (cents: number) => (cents / 100).toFixed(2);

// Spread over time: rows that all shared the newest timestamp would be in every incremental pull.
function beforeFirstOrder(random: Random, now: number) {
  const time = iso(now - (MAX_HISTORY_DAYS + 2 + random.fraction() * 365) * DAY_MS);
  return { created_at: time, updated_at: time };
}

/** The rows of the products table, in the order of their ids. */
export function generateProducts(random: Random, now: number) {
  return catalogue.flatMap(({ category, prices: [min, max], names }) =>
    names.map((name, index) => ({
      sku: `${category.slice(0, 3).toUpperCase()}-${101 + index}`,
      name,
      category,
      unit_price: amount(random.between(min / 10, max / 10) * 10),
      discontinued: index === 5 && random.chance(0.5),
      ...beforeFirstOrder(random, now),
    })),
  );
}

/** Up to 2,000 customers with distinct names, each with the address that its orders go to. */
export function generateCustomers(random: Random, now: number, count: number) {
  const names = new Set<string>();
  while (names.size < Math.min(count, 2000))
    names.add(nameParts.map((words) => random.pick(words)).join(' '));

  return [...names].map((name, index) => {
    const [city, region, country, postalPattern, streets] = random.pick(places, 1.3);
    const street = random.pick(streets.split(', ')).replace('#', String(random.between(1, 140)));
    const postalCode = postalPattern.replaceAll('#', () => String(random.between(1, 9)));
    const domain = name.normalize('NFD').replace(/\W/g, '').toLowerCase();
    return {
      id: index + 1,
      address: { name, street, city, region, postalCode, country },
      discountPercent: random.pick([0, 5, 10, 15], 3),
      row: {
        name,
        contact_name: random.chance(0.8) ? random.pick(contacts) : null,
        email: random.chance(0.9) ? `orders@${domain}.example` : null,
        city,
        country,
        ...beforeFirstOrder(random, now),
      },
    };
  });
}

/** The rows of the orders table, oldest first and ending about an hour before `now`. */
export function* generateOrders(
  random: Random,
  now: number,
  count: number,
  customers: ReturnType<typeof generateCustomers>,
  products: ReturnType<typeof generateProducts>,
) {
  const prices = products.map((product, index) => ({ productId: index + 1, unitPrice: product.unit_price }));
  // Even a small seed reaches back far enough to hold orders at every stage.
  const history = Math.min(Math.max(count / 10, 20), MAX_HISTORY_DAYS) * DAY_MS;
  const latest = now - HOUR_MS;

  for (let index = 0; index < count; index++) {
    const orderedAt = latest - history * (1 - (index + random.fraction()) / count);
    const customer = random.pick(customers, 1.6);
    const lines = new Set(Array.from({ length: random.between(1, 6) }, () => random.pick(prices, 1.3)));
    const { status, shippedAt, updatedAt } = progress(random, orderedAt, latest);
    yield {
      customer_id: customer.id,
      status,
      ordered_at: iso(orderedAt),
      required_on: random.chance(0.8) ? iso(orderedAt + random.between(10, 21) * DAY_MS).slice(0, 10) : null,
      shipped_at: shippedAt ? iso(shippedAt) : null,
      shipping: customer.address,
      items: [...lines].map((line) => ({ ...line, quantity: random.pick([1, 2, 3, 4, 6, 10, 12, 24], 1.5) })),
      discount_percent: customer.discountPercent,
      freight: amount(random.pick([0, 690, 950, 1490, 2400])),
      notes: random.chance(0.15) ? random.pick(notes) : '',
      created_at: iso(orderedAt),
      updated_at: iso(updatedAt),
    };
  }
}

function progress(random: Random, orderedAt: number, now: number) {
  const packedAt = orderedAt + (3 + random.fraction() * 5) * DAY_MS;
  const shippedAt = packedAt + (1 + random.fraction() * 2) * DAY_MS;
  const deliveredAt = shippedAt + (2 + random.fraction() * 4) * DAY_MS;
  if (packedAt > now) return { status: 'open', updatedAt: orderedAt };
  if (random.chance(0.03)) return { status: 'cancelled', updatedAt: packedAt };
  if (shippedAt > now) return { status: 'packed', updatedAt: packedAt };
  if (deliveredAt > now) return { status: 'shipped', shippedAt, updatedAt: shippedAt };
  return { status: 'delivered', shippedAt, updatedAt: deliveredAt };
}
