import { useRecordState } from 'haversack/react';
import { db } from '../data/db.js';

/** Shows that an order is not on the server yet, or cannot get there. */
export function Mark({ id }: { id: number }) {
  const status = useRecordState(db.orders, id)?.status;
  if (status === 'pending') return <span className="badge warn">Pending</span>;
  return status === 'problem' && <span className="badge bad">Problem</span>;
}
