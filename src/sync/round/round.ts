import { configError } from '../../errors.js';
import type { Writer } from '../../store/database/writer.js';
import type { Outbox } from '../../store/outbox/outbox.js';
import { type Store, SYNC_COMMIT } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';
import type { Context } from '../context.js';
import { type RemoteRecord, remoteRecordFromRead } from '../pull/remote-record.js';
import type { Connection, Endpoint } from '../remote.js';
import type { Lease } from './lock.js';
import type { Network } from './network.js';

/** What every phase of a round works with: the database under the lease, and the network. It holds no results. */
export class Round implements Context {
  declare readonly store: Store;
  declare readonly connection: Connection;
  declare readonly outbox: Outbox;
  declare readonly network: Network;
  declare readonly lease: Lease;
  declare readonly underWay: Set<string>;

  constructor(parts: Pick<Round, 'store' | 'connection' | 'outbox' | 'network' | 'lease' | 'underWay'>) {
    Object.assign(this, parts);
  }

  /** The latest commit that this tab knows of. */
  get tick(): number {
    return this.store.feed.head.tick;
  }

  endpoint(table: Table): Endpoint {
    const endpoint = this.connection.endpoints.get(table.name);
    if (!endpoint) throw configError(`The remote has no resource for ${table.name}.`);
    return endpoint;
  }

  /** Throws `LockLost`, and stores nothing, if another tab has taken over. */
  write<T>(work: (writer: Writer) => Promise<T> | T, { durable = false } = {}): Promise<T> {
    return this.store.write({ ...SYNC_COMMIT, durable }, (writer) => work(this.#leased(writer)));
  }

  /** The same, for the small writes of records that are sent side by side. */
  writeInGroup<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    return this.store.writeInGroup((writer) => work(this.#leased(writer)));
  }

  exchange<T>(request: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.network.exchange(request);
  }

  /** One record's own GET. */
  async read(table: Table, key: Key, takesAny404 = false): Promise<RemoteRecord> {
    return remoteRecordFromRead(
      table,
      key,
      await this.exchange((signal) => this.endpoint(table).read(key, signal, { takesAny404 })),
    );
  }

  #leased(writer: Writer): Writer {
    this.lease.renew(writer.head);
    return writer;
  }
}
