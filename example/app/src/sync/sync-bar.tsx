import type { SyncStatus } from 'haversack';
import { useSyncStatus } from 'haversack/react';
import { useEffect, useState } from 'react';
import { db, device } from '../data/db.js';
import { Dialog } from '../ui/dialog.js';
import { counted, time, whole } from '../ui/format.js';
import { Problems } from './problems.js';

const STATES: Record<SyncStatus['state'], string> = {
  idle: 'Online',
  syncing: 'Syncing',
  offline: 'Offline',
  unauthorized: 'Token needed',
  error: 'Sync failed',
};

export function SyncBar() {
  const { state, pending, problems, progress, lastSyncedAt, error } = useSyncStatus(db);
  const [showsProblems, setShowsProblems] = useState(false);
  return (
    <header>
      <div className="bar">
        <h1>Order desk</h1>
        <div className="facts">
          <span className={`state ${state}`}>{STATES[state]}</span>
          <span role="status">
            {pending > 0 && <span className="badge warn">{whole(pending)} pending</span>}
          </span>
          {problems > 0 && (
            <button type="button" className="badge bad" onClick={() => setShowsProblems(true)}>
              {counted(problems, 'problem')}
            </button>
          )}
          {progress?.total ? (
            <small>
              <progress aria-label="Sync" value={progress.done} max={progress.total} /> {whole(progress.done)}{' '}
              of {whole(progress.total)}
            </small>
          ) : (
            <small>{lastSyncedAt ? `Last synced ${time(lastSyncedAt)}` : 'Not synced yet'}</small>
          )}
        </div>
        <OfflineSwitch />
        <button type="button" onClick={() => db.$sync.start()}>
          Sync now
        </button>
      </div>
      {error && error.code !== 'offline' && error.code !== 'unauthorized' && (
        <p role="alert" className="notice bad">
          {error.message}
        </p>
      )}
      {showsProblems && (
        <Dialog title="Problems" onClose={() => setShowsProblems(false)}>
          <Problems onLeave={() => setShowsProblems(false)} />
        </Dialog>
      )}
    </header>
  );
}

function OfflineSwitch() {
  const [isOffline, setOffline] = useState(false);
  useEffect(() => {
    void device.$settings.get('offline').then(setOffline);
    return device.$settings.watch('offline', setOffline);
  }, []);
  return (
    <label className="switch">
      <input
        type="checkbox"
        role="switch"
        aria-checked={isOffline}
        checked={isOffline}
        onChange={({ target }) => {
          setOffline(target.checked);
          void device.$settings.set('offline', target.checked);
        }}
      />
      Simulate offline
    </label>
  );
}
