import type { ReplyKind } from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { equal, type JsonObject, own } from '../../value/json.js';
import { extendOutline, isUnexpanded, withUnshown } from '../../value/outline.js';
import type { Policy } from '../remote.js';

// A list, a record's own GET and a write's reply may each carry other fields, as when only the list is asked to expand
// an order's lines. So the cache notes what each kind has carried, and a field that a reply lacks may not be gone.

export function outlinesOf({ head }: Writer, { name }: Table) {
  return own(head.models, name)?.outlines ?? {};
}

/** Notes the fields that these records carry. A list under another `scope` may carry others, and so starts afresh. */
export function noteFields(
  writer: Writer,
  table: Table,
  kind: ReplyKind,
  records: readonly (JsonObject | null)[],
  scope?: string,
  policy?: Policy,
): void {
  const known = outlinesOf(writer, table);
  const isStale = scope !== undefined && known.scope !== undefined && known.scope !== scope;
  const outlines = { ...(!isStale && known), ...(scope && { scope }) };
  const trustsEmpty = kind === 'ingest' || (kind === 'read' && !policy?.expandsOnlyList?.());
  for (const json of records)
    if (json) outlines[kind] = extendOutline(outlines[kind] ?? {}, json, table.spec.root, trustsEmpty);
  writer.noteOnModel(table.name, { outlines });
}

/** `shown`, completed from `known` where its kind of reply is not known to carry a field. */
export function completeReply(
  writer: Writer,
  table: Table,
  policy: Policy | undefined,
  kind: ReplyKind,
  known: JsonObject,
  shown: JsonObject,
): JsonObject {
  const { root } = table.spec;
  const outlines = outlinesOf(writer, table);
  const { list, read, write, ingest } = outlines;
  // Until a list has been seen, as after an upgrade, it may be what has carried any field. It may always carry a list or an
  // object, since its outline leaves out those that have been empty so far.
  const mayBeListed =
    kind !== 'list' && policy?.pull && !policy.detail
      ? { ...(list ?? extendOutline({}, known, root)) }
      : undefined;
  if (mayBeListed)
    for (const name of root.fieldNames) if (isUnexpanded(null, root.field(name))) mayBeListed[name] ??= {};
  // A write's reply may only repeat the request, so a read that lacks the field has the last word.
  const others = {
    list: [read, write, ingest],
    read: [mayBeListed],
    ingest: [mayBeListed, read, write],
    write: [list, read],
  }[kind];
  const elsewhere = others.flatMap((outline) => outline ?? []);
  return elsewhere.length > 0 ? withUnshown(known, shown, outlines[kind], elsewhere, root) : shown;
}

/** Whether the base may hold an old value of a field, or lack one that the server has, however current its version is. */
export function mayBeUnshown(writer: Writer, table: Table, base: JsonObject, field: string): boolean {
  const { list, read, ingest } = outlinesOf(writer, table);
  const [first, ...others] = [list, read, ingest].flatMap((outline) =>
    outline ? [own(outline, field)] : [],
  );
  if (own(base, field) === undefined) return list ? !own(list, field) : !read;
  return others.some((other) => !equal(first, other));
}

/** The lists and objects that `json` lacks, that the list carries, and that no read has ever shown. */
export function listedOnly(writer: Writer, table: Table, json: JsonObject): string[] {
  const { list = {}, read = list } = outlinesOf(writer, table);
  return Object.keys(list).filter(
    (name) => !own(read, name) && isUnexpanded(own(json, name) ?? null, table.spec.root.field(name)),
  );
}
