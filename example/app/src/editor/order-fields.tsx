import type { Editable } from 'haversack';
import { type Order, orderStatuses } from '../../../../schemas/index.js';
import { Field, NumberField, SelectField, TextField } from '../ui/field.js';
import { capital, money } from '../ui/format.js';
import { CustomerPicker } from './customer-picker.js';
import type { FieldsProps } from './fields-props.js';
import { Lines } from './lines.js';

const STATUSES = orderStatuses.map((status) => [status, capital(status)] as const);
const ADDRESS = [
  ['name', 'Recipient'],
  ['street', 'Street'],
  ['postalCode', 'Postal code'],
  ['city', 'City'],
  ['country', 'Country'],
] as const;

export function OrderFields({ draft, errorAt }: FieldsProps) {
  const { value } = draft;
  const set = (fields: Partial<Editable<typeof Order>>) =>
    draft.update((order) => Object.assign(order, fields));
  return (
    <>
      <CustomerPicker draft={draft} errorAt={errorAt} />
      <SelectField
        className="half"
        label="Status"
        choices={STATUSES}
        value={value.status}
        error={errorAt('status')}
        onChange={(status) => set({ status })}
      />
      <TextField
        className="half"
        label="Required on"
        type="date"
        value={value.requiredOn ?? ''}
        error={errorAt('requiredOn')}
        onChange={(day) => set({ requiredOn: day || null })}
      />

      <h3>Lines</h3>
      <Lines draft={draft} errorAt={errorAt} />
      <NumberField
        className="third"
        label="Discount %"
        value={value.discountPercent}
        error={errorAt('discountPercent')}
        onChange={(discountPercent) => set({ discountPercent })}
      />
      <NumberField
        className="third"
        label="Freight"
        step={0.01}
        value={value.freight}
        error={errorAt('freight')}
        onChange={(freight) => set({ freight })}
      />
      <p className="third grand-total">
        <small>Total</small> <strong>{money(value.total)}</strong>
      </p>

      <h3>Shipping</h3>
      {ADDRESS.map(([name, label], at) => (
        <TextField
          key={name}
          className={at < 2 ? 'half' : 'third'}
          label={label}
          value={value.shipping[name]}
          error={errorAt(`shipping.${name}`)}
          onChange={(text) => set({ shipping: { ...value.shipping, [name]: text } })}
        />
      ))}
      <Field label="Notes" error={errorAt('notes')}>
        {(control) => (
          <textarea
            {...control}
            rows={2}
            value={value.notes}
            onChange={({ target }) => set({ notes: target.value })}
          />
        )}
      </Field>
    </>
  );
}
