import { Component, type ReactNode, useState } from 'react';
import { messageOf } from './format.js';

export function Failure({ error }: { error: unknown }) {
  return (
    <main className="blank">
      <h1>The order desk cannot go on</h1>
      <p role="alert">{messageOf(error)}</p>
      <button type="button" className="primary" onClick={() => location.reload()}>
        Reload
      </button>
    </main>
  );
}

/** Catches the failed reads that haversack's hooks throw. */
export class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown) {
    return { error };
  }

  override render() {
    return 'error' in this.state ? <Failure error={this.state.error} /> : this.props.children;
  }
}

/** Runs what a button asks for, and gives its failure as an alert to render. */
export function useAction() {
  const [message, setMessage] = useState('');
  const run = async (action: () => Promise<unknown>) => {
    setMessage('');
    await action().catch((error) => setMessage(messageOf(error)));
  };
  const alert = message && (
    <p role="alert" className="notice bad">
      {message}
    </p>
  );
  return [run, alert] as const;
}
