import { useRecord } from 'haversack/react';
import type { OrderEntity } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { date, labelOf, money } from '../ui/format.js';

interface Props {
  paths: readonly string[];
  /** Undefined for a side that deleted the record. */
  mine: object | undefined;
  theirs: object | undefined;
  onChoose(side: 'mine' | 'theirs'): void;
}

/** A conflict's two versions side by side, in the places where they clash. */
export function Versions({ paths, mine, theirs, onChoose }: Props) {
  // A line makes sense only among the others.
  const shown = [...new Set(paths.map((path) => (path.startsWith('items') ? 'items' : path)))];
  return (
    <>
      <table className="versions">
        <thead>
          <tr>
            <th scope="col">Field</th>
            <th scope="col">Yours</th>
            <th scope="col">Theirs</th>
          </tr>
        </thead>
        <tbody>
          {(mine && theirs ? shown : ['']).map((path) => (
            <tr key={path}>
              <th scope="row">{labelOf(path || 'record')}</th>
              <td>
                <Value record={mine} path={path} />
              </td>
              <td>
                <Value record={theirs} path={path} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <div className="buttons">
        <small>Changes that do not clash are kept either way.</small>
        <button type="button" onClick={() => onChoose('mine')}>
          Keep yours
        </button>
        <button type="button" onClick={() => onChoose('theirs')}>
          Keep theirs
        </button>
      </div>
    </>
  );
}

function Value({ record, path }: { record: object | undefined; path: string }) {
  if (!record || !path) return record ? 'Edited' : 'Deleted';
  const value = path.split('.').reduce<unknown>((part, step) => Reflect.get(Object(part), step), record);
  if (value == null || value === '') return <small>Empty</small>;
  if (path === 'customerId') return <Name model="customers" id={Number(value)} />;
  if (Array.isArray(value))
    return value.map(({ productId, quantity, unitPrice }: OrderEntity['items'][number]) => (
      <div key={productId}>
        {quantity} × <Name model="products" id={productId} /> at {money(unitPrice)}
      </div>
    ));
  if (value instanceof Date) return date(value);
  return typeof value === 'object' ? Object.values(value).filter(Boolean).join(', ') : String(value);
}

function Name({ model, id }: { model: 'customers' | 'products'; id: number }) {
  const customer = useRecord(db.customers, model === 'customers' ? id : undefined);
  const product = useRecord(db.products, model === 'products' ? id : undefined);
  return (customer ?? product)?.name ?? `#${id}`;
}
