import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import type { IsExempt } from '../value/ignored.js';
import type { Connection, Endpoint, Policy } from './remote.js';

/** What taking in the server's word needs. A local database has no connection. */
export interface Context {
  readonly store: Store;
  readonly connection: Connection | undefined;
  /** The ids of the attempts whose reply this tab is waiting for. */
  readonly underWay: Set<string>;
}

export function policyOf({ connection }: Context, table: Table): Policy | undefined {
  return connection?.endpoints.get(table.name)?.policy;
}

export function endpointOf({ connection }: Context, table: Table): Endpoint | undefined {
  return connection?.endpoints.get(table.name);
}

/** Where `onIgnored` takes the server's word. The empty path stands for the whole record. */
export function exemptionOf(policy: Policy | undefined): IsExempt {
  const onIgnored = policy?.onIgnored ?? 'accept';
  return (path) =>
    typeof onIgnored === 'string'
      ? onIgnored === 'accept'
      : onIgnored.some((exempt) => `${path}.`.startsWith(`${exempt}.`));
}
