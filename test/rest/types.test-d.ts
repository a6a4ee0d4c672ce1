import { expectTypeOf } from 'vitest';
import type { models, OrderDto, OrderEntity } from '../../schemas/index.js';
import { type Dialect, dialects, paging, rest } from '../../src/rest/index.js';

const baseUrl = '/api';

rest<typeof models>({
  baseUrl,
  dialect: dialects.drf(),
  changedSince: { field: 'updatedAt' },
  resources: {
    orders: {
      matchOn: ['customerId', 'shipping.city'],
      inScope(dto) {
        expectTypeOf(dto).toEqualTypeOf<OrderDto>();
        return dto.status === 'open';
      },
      request({ op, key, base }) {
        if (op !== 'update') return;
        expectTypeOf(key).toEqualTypeOf<number>();
        expectTypeOf(base).toEqualTypeOf<OrderDto>();
        return { method: 'POST' };
      },
      onConflict(base, mine, theirs) {
        expectTypeOf(base).toEqualTypeOf<OrderEntity>();
        expectTypeOf(mine).toEqualTypeOf<OrderEntity | undefined>();
        return mine && theirs ? { ...theirs, notes: mine.notes } : 'ask';
      },
    },
  },
});

// @ts-expect-error: no such model
rest<typeof models>({ baseUrl, resources: { order: {} } });
// @ts-expect-error: no such path
rest<typeof models>({ baseUrl, resources: { orders: { matchOn: ['shipping.town'] } } });
// @ts-expect-error: no such field
rest<typeof models>({ baseUrl, resources: { orders: { changedSince: { field: 'updated' } } } });
// @ts-expect-error: a field of another model
rest<typeof models>({ baseUrl, resources: { customers: { deletedWhen: (dto) => dto.status === 'x' } } });
// @ts-expect-error: not an answer
rest<typeof models>({ baseUrl, resources: { orders: { onConflict: () => 'ours' } } });
// @ts-expect-error: a path belongs to one resource
rest({ baseUrl, path: 'orders' });
// @ts-expect-error: the dialect is not called
rest({ baseUrl, dialect: dialects.drf });

// Without the models, callbacks need neither annotations nor casts.
const ours: Dialect = ({ name }) => ({ path: `v2/${name}`, unwrap: { list: (body) => body[name] } });
rest({
  baseUrl,
  dialect: ours,
  fetch,
  headers: async () => ({ authorization: undefined }),
  resources: {
    anything: {
      paging: paging.cursor({ next: (body) => body.meta.cursor }),
      deletedWhen: (dto) => dto.deleted,
      wrap: ({ items, ...order }) => ({ order, items }),
      request() {},
    },
  },
});
