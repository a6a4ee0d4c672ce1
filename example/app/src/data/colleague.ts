import type { OrderDto } from '../../../../schemas/index.js';
import { db, device } from './db.js';
import { credentials } from './options.js';

/** Adds a note straight on the server, past the cache and the offline switch, as someone at another desk would. */
export async function addNoteAsColleague(id: number): Promise<void> {
  const headers = { ...(await credentials(device)), 'Content-Type': 'application/json' };
  const call = async (init: RequestInit): Promise<OrderDto> => {
    const response = await fetch(`/api/orders/${id}`, { ...init, headers }).catch(() => undefined);
    if (response?.ok) return response.json();
    throw new Error(response ? `The server answered ${response.status}.` : 'The server cannot be reached.');
  };
  const { notes } = await call({ cache: 'no-store' });
  const note = `Customer rang at ${new Date().toLocaleTimeString('en-GB')}: deliver before noon.`;
  await call({ method: 'PATCH', body: JSON.stringify({ notes: notes ? `${notes}\n${note}` : note }) });
  db.$sync.start();
}
