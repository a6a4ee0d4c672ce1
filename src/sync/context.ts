import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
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
