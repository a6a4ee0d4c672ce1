import { useSyncStatus } from 'haversack/react';
import { useState } from 'react';
import { db, device } from '../data/db.js';
import { useAction } from '../ui/failure.js';
import { TextField } from '../ui/field.js';

/** Asks for the API's token after a 401. The desk stays usable meanwhile, and saved work waits. */
export function TokenForm() {
  const { state } = useSyncStatus(db);
  const [isNeeded, setNeeded] = useState(false);
  const [token, setToken] = useState('');
  const [tried, setTried] = useState<string>();
  const [run, alert] = useAction();
  // Each new try passes through 'syncing', during which the form should stay as it is.
  if (state !== 'syncing' && isNeeded !== (state === 'unauthorized')) setNeeded(!isNeeded);
  if (!isNeeded) return null;

  async function submit() {
    // A header can hold nothing else.
    if (/^[!-~]+$/.test(token.trim())) await device.$settings.set('token', token.trim());
    setTried(token);
  }

  return (
    <form
      className="token card"
      onSubmit={(event) => {
        event.preventDefault();
        void run(submit);
      }}
    >
      <p>
        <strong>The server asks for its token.</strong> It is the value of API_TOKEN. Until then, your changes
        wait on this device.
      </p>
      <TextField
        label="API token"
        type="password"
        value={token}
        error={tried === token && state === 'unauthorized' ? 'That token was not accepted' : undefined}
        onChange={setToken}
      />
      <button type="submit" className="primary">
        Connect
      </button>
      {alert}
    </form>
  );
}
