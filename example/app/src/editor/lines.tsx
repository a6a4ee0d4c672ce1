import { useQuery, useRecord } from 'haversack/react';
import { db } from '../data/db.js';
import { NumberField } from '../ui/field.js';
import { money } from '../ui/format.js';
import { Picker } from '../ui/picker.js';
import type { FieldsProps } from './fields-props.js';

export function Lines({ draft, errorAt }: FieldsProps) {
  const { items } = draft.value;
  const products = useQuery(db.products.where({ discontinued: false }).orderBy('name'));
  return (
    <>
      {items.map(({ productId }, index) => (
        <Line key={productId} {...{ draft, errorAt, index }} />
      ))}
      <Picker
        className="unlabelled"
        label="Add a product"
        placeholder="Add a product…"
        error={errorAt('items')}
        records={products?.filter(({ id }) => !items.some(({ productId }) => productId === id))}
        detail={({ unitPrice }) => money(unitPrice)}
        onPick={({ id, unitPrice }) =>
          draft.update((order) => order.items.push({ productId: id, quantity: 1, unitPrice }))
        }
      />
    </>
  );
}

function Line({ draft, errorAt, index }: FieldsProps & { index: number }) {
  const line = draft.value.items[index];
  const name = useRecord(db.products, line?.productId)?.name ?? `Product ${line?.productId}`;
  if (!line) return null;
  const set = (fields: Partial<typeof line>) =>
    draft.update((order) => order.items.splice(index, 1, { ...line, ...fields }));
  const productError = errorAt(`items.${index}.productId`);
  return (
    <div className="line unlabelled">
      <div className="product">
        {name}
        {productError && <p className="error">{productError}</p>}
      </div>
      <NumberField
        label={`Quantity of ${name}`}
        value={line.quantity}
        error={errorAt(`items.${index}.quantity`)}
        onChange={(quantity) => set({ quantity })}
      />
      <span aria-hidden="true">×</span>
      <NumberField
        label={`Price of ${name}`}
        step={0.01}
        value={line.unitPrice}
        error={errorAt(`items.${index}.unitPrice`)}
        onChange={(unitPrice) => set({ unitPrice })}
      />
      <span className="amount">{money(line.quantity * line.unitPrice)}</span>
      <button
        type="button"
        className="icon"
        aria-label={`Remove ${name}`}
        onClick={() => draft.update((order) => order.items.splice(index, 1))}
      >
        ×
      </button>
    </div>
  );
}
