import { useDraft, useQuery, useRecord } from 'haversack/react';
import { type SyntheticEvent, useState } from 'react';
import { createPortal } from 'react-dom';
import type { CustomerEntity } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { Dialog } from '../ui/dialog.js';
import { useAction } from '../ui/failure.js';
import { TextField } from '../ui/field.js';
import { capital } from '../ui/format.js';
import { Picker } from '../ui/picker.js';
import type { FieldsProps } from './fields-props.js';

export function CustomerPicker({ draft, errorAt }: FieldsProps) {
  const [isAdding, setAdding] = useState(false);
  const customers = useQuery(db.customers.orderBy('name'));
  const chosen = useRecord(db.customers, draft.value.customerId);
  const error = errorAt('customerId');

  async function pick({ id, name, city, country }: CustomerEntity) {
    setAdding(false);
    // An order usually goes where the customer's last one went.
    const last = await db.orders.where({ customerId: id }).orderBy('id', 'desc').first();
    await draft.update((order) => {
      order.customerId = id;
      if (!order.shipping.street) Object.assign(order.shipping, last?.shipping ?? { name, city, country });
    });
  }

  return (
    <div className="customer">
      <Picker
        label="Customer"
        placeholder="Find a customer…"
        error={error && (draft.value.customerId ? error : 'Choose a customer')}
        records={customers}
        chosen={chosen?.name}
        detail={({ city }) => city}
        onPick={pick}
      />
      <button type="button" onClick={() => setAdding(true)}>
        New customer
      </button>
      {isAdding &&
        // One form cannot stand inside another.
        createPortal(
          <Dialog title="New customer" onClose={() => setAdding(false)}>
            <CustomerForm onSaved={pick} />
          </Dialog>,
          document.body,
        )}
    </div>
  );
}

function CustomerForm({ onSaved }: { onSaved(customer: CustomerEntity): void }) {
  const draft = useDraft(db.customers, { name: '', city: '', country: '' });
  const [wasTried, setTried] = useState(false);
  const [run, alert] = useAction();
  if (!draft) return null;
  const issues = draft.validate();

  const submit = (event: SyntheticEvent) => {
    event.preventDefault();
    event.stopPropagation();
    setTried(true);
    if (issues.length === 0) void run(async () => onSaved(await draft.save()));
  };

  return (
    <form onSubmit={submit}>
      {(['name', 'city', 'country'] as const).map((field) => (
        <TextField
          key={field}
          className={field === 'name' ? '' : 'half'}
          label={capital(field)}
          value={draft.value[field]}
          error={wasTried ? issues.find(({ path }) => path === field)?.message : undefined}
          onChange={(text) => draft.update((customer) => Object.assign(customer, { [field]: text }))}
        />
      ))}
      {alert}
      <div className="buttons">
        <button type="submit" className="primary">
          Add the customer
        </button>
      </div>
    </form>
  );
}
