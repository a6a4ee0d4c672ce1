import type { Draft } from 'haversack';
import { useState } from 'react';
import type { Order, OrderEntity } from '../../../../schemas/index.js';
import { addNoteAsColleague } from '../data/colleague.js';
import { db } from '../data/db.js';
import { Dialog } from '../ui/dialog.js';
import { useAction } from '../ui/failure.js';
import { openOrder } from '../ui/route.js';

interface Props {
  order: OrderEntity;
  draft: Draft<typeof Order>;
  onDeleted(): void;
}

/** What can be done with an order that has been saved. */
export function OrderActions({ order, draft, onDeleted }: Props) {
  const [run, alert] = useAction();
  const [isAsking, setAsking] = useState(false);
  const [colleagueHasEdited, setColleagueHasEdited] = useState(false);

  async function duplicate() {
    const fresh = { status: 'open', orderedAt: new Date(), requiredOn: null, shippedAt: null } as const;
    openOrder((await db.orders.duplicate(order.id, fresh)).id);
  }

  async function remove() {
    setAsking(false);
    await db.orders.delete(order.id);
    await draft.discard();
    onDeleted();
  }

  async function editAsColleague() {
    await addNoteAsColleague(order.id);
    setColleagueHasEdited(true);
  }

  return (
    <>
      <div className="buttons actions">
        <button type="button" onClick={() => run(duplicate)}>
          Duplicate
        </button>
        <button type="button" className="danger" onClick={() => setAsking(true)}>
          Delete
        </button>
        <button type="button" disabled={order.id < 0} onClick={() => run(editAsColleague)}>
          Edit as a colleague
        </button>
      </div>
      <small role="status">
        {colleagueHasEdited
          ? 'A colleague has changed the notes on the server.'
          : 'The colleague adds to the notes on the server.'}{' '}
        Go offline and save another field to see a merge, or the notes to see a conflict.
      </small>
      {alert}
      {isAsking && (
        <Dialog title="Delete this order?" onClose={() => setAsking(false)}>
          <p>It will be deleted for everyone.</p>
          <div className="buttons">
            <button type="button" onClick={() => setAsking(false)}>
              Keep it
            </button>
            <button type="button" className="danger" onClick={() => run(remove)}>
              Delete the order
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
