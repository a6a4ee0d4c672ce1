import { type Draft, HaversackError } from 'haversack';
import { useProblems } from 'haversack/react';
import { useEffect, useRef, useState } from 'react';
import { Order, type OrderEntity } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { Versions } from '../sync/versions.js';
import { Dialog } from '../ui/dialog.js';
import { useAction } from '../ui/failure.js';
import { openOrder } from '../ui/route.js';
import { OrderActions } from './order-actions.js';
import { OrderFields } from './order-fields.js';

interface Props {
  draft: Draft<typeof Order>;
  /** The saved order: undefined for a new one, null once it is deleted. */
  order: OrderEntity | null | undefined;
  onClose(): void;
}

/** Saving, undoing and cancelling a draft, and what can go wrong with that. */
export function OrderForm({ draft, order, onClose }: Props) {
  const form = useRef<HTMLFormElement>(null);
  const [run, alert] = useAction();
  const [refusals, setRefusals] = useState(0);
  const [clashes, setClashes] = useState<string[]>();
  const problem = useProblems(db)?.find(({ model, key }) => model === 'orders' && key === order?.id);
  const { isDirty, isNew } = draft;

  // Saving a draft without changes writes nothing, and brings it up to date with a colleague's.
  const isBehind = !!order && !isDirty && Order.diff(draft.value, order).length > 0;
  useEffect(() => void (isBehind && run(() => draft.save())), [isBehind, order]);

  useEffect(() => {
    if (refusals > 0) form.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [refusals]);

  // A blank form is not greeted with errors.
  const issues = [...(isNew && refusals === 0 ? [] : draft.validate())];
  if (problem?.kind === 'rejected' && !isDirty) issues.push(...problem.issues);

  async function save(onConflict?: 'mine' | 'theirs') {
    setClashes(undefined);
    if (draft.validate().length > 0) return setRefusals(refusals + 1);
    try {
      const saved = await draft.save({ onConflict });
      if (!order) openOrder(saved.id);
    } catch (error) {
      if (!(error instanceof HaversackError && error.code === 'conflict')) throw error;
      setClashes(error.issues.map(({ path }) => path));
    }
  }

  async function cancel() {
    await draft.discard();
    onClose();
  }

  return (
    <>
      <div className="sheet">
        {order === null && (
          <p className="notice bad">This order was deleted elsewhere. Saving brings it back.</p>
        )}
        {problem && <p className="notice bad">This order cannot sync. See the problems in the bar above.</p>}
        <form
          id="order-form"
          ref={form}
          noValidate
          onSubmit={(event) => {
            event.preventDefault();
            void run(() => save(order === null ? 'mine' : undefined));
          }}
        >
          <OrderFields
            draft={draft}
            errorAt={(path) => issues.find((issue) => issue.path === path)?.message}
          />
        </form>
        {order && <OrderActions order={order} draft={draft} onDeleted={onClose} />}
      </div>
      {alert}
      <div className="buttons foot">
        <button type="button" disabled={!draft.canUndo} onClick={() => draft.undo()}>
          Undo
        </button>
        <button type="button" disabled={!draft.canRedo} onClick={() => draft.redo()}>
          Redo
        </button>
        <small role="status">{isDirty || !order ? 'Unsaved' : 'Saved'}</small>
        <button type="button" onClick={() => run(cancel)}>
          Cancel
        </button>
        <button type="submit" form="order-form" className="primary">
          Save
        </button>
      </div>
      {clashes && (
        <Dialog title="The order changed while you edited it" onClose={() => setClashes(undefined)}>
          <Versions
            paths={clashes}
            mine={draft.value}
            theirs={order ?? undefined}
            onChoose={(side) => run(() => save(side))}
          />
        </Dialog>
      )}
    </>
  );
}
