import { LISTS, type ModelName } from './models.js';
import type { Data } from './server.js';
import type { World } from './world.js';

/** The records that a user has on screen. */
export type Screen = Record<ModelName, Data[]>;

function newLine({ ledger, random }: World, screen: Screen, list: string) {
  const serial = ledger.fresh();
  const line = {
    tag: `l${serial}`,
    productId: random.pick(screen.products).id,
    text: `t${serial}`,
    price: serial,
  };
  return list === 'extras' ? { ...line, payerId: random.pick(screen.customers).id } : line;
}

function hasParents(screen: Screen) {
  return screen.customers.length > 0 && screen.products.length > 0;
}

export function newRecord(world: World, screen: Screen, wanted: ModelName): [ModelName, Data] {
  const { ledger, random } = world;
  const model = wanted === 'orders' && !hasParents(screen) ? random.pick(['customers', 'products']) : wanted;
  const serial = ledger.fresh();
  const title = `${world.stormy && random.chance(0.06) ? 'refused' : 't'}${serial}`;
  const common = { tag: `${model[0]}${serial}`, title };
  if (model === 'products') return [model, { ...common, price: serial }];
  if (model === 'customers')
    return [model, { ...common, address: { city: `c${serial}`, street: `s${serial}` } }];
  const lines = (list: string) => Array.from({ length: random.below(3) }, () => newLine(world, screen, list));
  const customerId = random.pick(screen.customers).id;
  const followsId = random.chance(0.3) ? (random.pick(screen.orders)?.id ?? null) : null;
  return ['orders', { ...common, customerId, followsId, items: lines('items'), extras: lines('extras') }];
}

/** Makes one random change to a mutable copy. Every value is one that its cell has never held. */
export function change(world: World, screen: Screen, model: ModelName, value: Data) {
  const { ledger, random } = world;
  const serial = ledger.fresh();
  const refer = (field: string, target: ModelName) => {
    const parent = random.pick(screen[target]);
    if (parent && ledger.claim(`${value.tag}/${field}`, parent.tag)) value[field] = parent.id;
  };
  const list = random.pick(LISTS);
  const lines: Data[] = value[list] ?? [];
  const [isOrder, hasLines] = [Number(model === 'orders'), Number(lines.length > 0)];
  const kind = random.weighted({
    title: 2,
    refusedTitle: 0.15,
    address: model === 'customers' ? 4 : 0,
    price: model === 'products' ? 2 : 0,
    memo: isOrder,
    customer: isOrder,
    follows: isOrder,
    addLine: hasParents(screen) ? 3 * isOrder : 0,
    editLine: 5 * hasLines,
    removeLine: 2 * hasLines,
    reorder: hasLines / 2,
  });
  if (kind === 'title') value.title = `t${serial}`;
  if (kind === 'refusedTitle') value.title = `refused${serial}`;
  if (kind === 'address') value.address[random.pick(['city', 'street'])] = `a${serial}`;
  if (kind === 'price') value.price = serial;
  if (kind === 'memo') value.memo = `m${serial}`;
  if (kind === 'customer') refer('customerId', 'customers');
  if (kind === 'follows') refer('followsId', 'orders');
  if (kind === 'addLine') lines.splice(random.below(lines.length + 1), 0, newLine(world, screen, list));
  if (kind === 'editLine')
    Object.assign(random.pick(lines), random.pick([{ text: `t${serial}` }, { price: serial }]));
  if (kind === 'removeLine') lines.splice(random.below(lines.length), 1);
  if (kind === 'reorder') lines.reverse();
}
