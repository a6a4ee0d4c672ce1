import { useCount, useSum, useSyncStatus } from 'haversack/react';
import { useEffect, useState } from 'react';
import { orderStatuses } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { SelectField } from '../ui/field.js';
import { capital, counted, money } from '../ui/format.js';
import { openOrder } from '../ui/route.js';
import { OrderList } from './order-list.js';
import { type Filters, MAX_CUSTOMERS, useMatches } from './use-matches.js';

const NO_FILTERS: Filters = { search: '', status: '', days: '' };
const STATUSES = [
  ['', 'Any status'],
  ...orderStatuses.map((status) => [status, capital(status)] as const),
] as const;
const PERIODS = [
  ['', 'Any time'],
  ['7', 'Last 7 days'],
  ['30', 'Last 30 days'],
  ['365', 'Last 12 months'],
] as const;
const SORTS = {
  newest: ['orderedAt', 'desc'],
  oldest: ['orderedAt', 'asc'],
  largest: ['total', 'desc'],
} as const;
// A total is computed, so no index can serve it, and each page of that order reads every match.
const MAX_SORTED_IN_MEMORY = 5000;
const TYPING_PAUSE_MS = 150;

/** The filters, the list and its totals. */
export function Orders({ openId }: { openId: number | undefined }) {
  const [filters, setFilters] = useState(NO_FILTERS);
  const [chosenSort, setSort] = useState<keyof typeof SORTS>('newest');
  const [search, setSearch] = useState('');
  useEffect(() => {
    const timer = setTimeout(() => setSearch(filters.search), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [filters.search]);

  const { query, tooBroad } = useMatches({ ...filters, search });
  const count = useCount(query);
  // In the order of the filter's index, or else of the keys, the first total is read in small batches.
  const total = useSum(query?.orderBy(filters.status || filters.days ? 'orderedAt' : 'id'), 'total');
  const isLong = (count ?? 0) > MAX_SORTED_IN_MEMORY;
  const sort = isLong && chosenSort === 'largest' ? 'newest' : chosenSort;
  const [path, direction] = SORTS[sort];
  const isFiltered = Object.values(filters).some(Boolean);

  return (
    <section className="orders card" aria-label="Orders">
      <div className="filters">
        <input
          type="search"
          aria-label="Search"
          placeholder="Customer or number"
          value={filters.search}
          onChange={({ target }) => setFilters({ ...filters, search: target.value })}
        />
        <button type="button" className="primary" onClick={() => openOrder('new')}>
          New order
        </button>
        <div className="choices unlabelled">
          <SelectField
            label="Filter by status"
            choices={STATUSES}
            value={filters.status}
            onChange={(status) => setFilters({ ...filters, status })}
          />
          <SelectField<string>
            label="Filter by date"
            choices={PERIODS}
            value={filters.days}
            onChange={(days) => setFilters({ ...filters, days })}
          />
          <SelectField<typeof sort>
            label="Sort"
            choices={[
              ['newest', 'Newest'],
              ['oldest', 'Oldest'],
              ['largest', isLong ? 'Largest (filter the list to use)' : 'Largest', isLong],
            ]}
            value={sort}
            onChange={setSort}
          />
        </div>
      </div>
      {tooBroad && (
        <p className="notice">Showing the orders of the first {MAX_CUSTOMERS} customers found. Type more.</p>
      )}
      {query && count ? (
        <OrderList
          key={[search, filters.status, filters.days, sort].join()}
          query={query.orderBy(path, direction)}
          count={count}
          openId={openId}
        />
      ) : (
        <Empty
          isLoading={count === undefined}
          onClear={isFiltered ? () => setFilters(NO_FILTERS) : undefined}
        />
      )}
      <p className="totals">
        <span role="status">{count === undefined ? 'Counting…' : counted(count, 'order')}</span>
        <strong>{total === undefined ? 'Adding up…' : money(total)}</strong>
      </p>
    </section>
  );
}

function Empty({ isLoading, onClear }: { isLoading: boolean; onClear: (() => void) | undefined }) {
  const { state, lastSyncedAt } = useSyncStatus(db);
  const [title, advice] =
    isLoading || (!lastSyncedAt && (state === 'syncing' || state === 'idle'))
      ? ['Loading orders…']
      : onClear
        ? ['No orders match', 'Try another name, status or period.']
        : lastSyncedAt
          ? ['No orders yet', 'The first one starts with New order.']
          : ['No orders on this device yet', 'They arrive with the first sync.'];
  return (
    <div className="blank">
      <h2>{title}</h2>
      {advice && <p>{advice}</p>}
      {advice && onClear && (
        <button type="button" onClick={onClear}>
          Clear the filters
        </button>
      )}
    </div>
  );
}
