import type { Issue } from '../../errors.js';
import type { InvalidVersion } from '../../record/row.js';
import type { Table } from '../../store/table.js';
import { digest } from '../../value/hash.js';
import { isProvisional } from '../../value/ids.js';
import { type Flaw, findFlaw } from '../../value/inspect.js';
import { isPlain, type Json, type Key } from '../../value/json.js';

/** Why a record from the server cannot be taken in. */
export interface Invalid {
  readonly version: InvalidVersion;
  readonly flaw?: Flaw | undefined;
}

const KEYLESS = '\0keyless:';

/** The key of a server's record, unless it has none that we could use. */
export function usableKey(table: Table, record: unknown): Key | undefined {
  const key = isPlain(record) ? table.spec.keyOf(record) : undefined;
  return isProvisional(key) ? undefined : key;
}

/** A record without a usable key is kept under a name made from its content, to be reported once. */
export function standInKey({ version }: Invalid): Key {
  return KEYLESS + digest(JSON.stringify(version));
}

export function isStandIn(key: Key): boolean {
  return typeof key === 'string' && key.startsWith(KEYLESS);
}

/** Undefined if the record may be stored. */
export function validate(table: Table, record: unknown): Invalid | undefined {
  const flaw = findFlaw(record, table.limits);
  if (flaw) {
    const { path, message } = flaw;
    return {
      flaw,
      version: {
        json: flaw.code === 'limit' ? null : withoutInexact(record, table.limits.depth),
        issues: [{ path, message }],
        lossy: true,
      },
    };
  }
  // Without a flaw it is JSON.
  const json = record as Json;
  const invalid = (issues: Issue[]) => ({ version: { json, issues } });
  if (!isPlain(json)) return invalid([{ path: '', message: 'Expected an object' }]);
  if (isProvisional(table.spec.keyOf(json)))
    return {
      version: {
        json,
        lossy: true,
        issues: [{ path: table.spec.layout.key, message: 'A provisional key is not from a server' }],
      },
    };
  const { issues } = table.decoded(table.spec.withoutLocal(json));
  return issues && invalid(issues);
}

/** A rounded integer is not stored even in a report; null stands in its place. */
function withoutInexact(value: unknown, depth: number): Json {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : null;
  if (depth > 0 && Array.isArray(value)) return value.map((element) => withoutInexact(element, depth - 1));
  if (depth === 0 || !isPlain(value)) return null;
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, withoutInexact(field, depth - 1)]),
  );
}
