import { useRecord } from 'haversack/react';
import { db } from './data/db.js';
import { Editor } from './editor/editor.js';
import { Orders } from './list/orders.js';
import { SyncBar } from './sync/sync-bar.js';
import { TokenForm } from './sync/token-form.js';
import { useOpenOrder } from './ui/route.js';

export function Desk() {
  const open = useOpenOrder();
  // The address may hold a provisional key, while the list has the server's by now.
  const order = useRecord(db.orders, open === 'new' ? undefined : open);
  return (
    <>
      <SyncBar />
      <main>
        <TokenForm />
        <div className="panes" data-editing={open !== undefined}>
          <Orders openId={order?.id} />
          {open !== undefined && <Editor key={open} id={open} />}
        </div>
      </main>
    </>
  );
}
