import { joinPulledCopy } from '../../record/moves/join-copies.js';
import { respell } from '../../record/moves/keys.js';
import { type RecordId, workOf } from '../../record/row.js';
import type { Writer } from '../database/writer.js';
import { moveRow } from '../keys.js';

/**
 * Moves records that are filed under another spelling of their key, as release 0.1.0 filed a record under "5000" if its
 * create was answered so. The list may have brought the same record under 5000, and the two are then joined.
 */
export async function respellKeys(writer: Writer, ids: readonly RecordId[]): Promise<void> {
  for (const [model, spelt] of ids) {
    const spec = writer.tables.get(model)?.spec;
    const key = spec?.layout.readKey(spelt) ?? spelt;
    const old = key !== spelt && (await writer.row(model, spelt));
    if (!spec || !old) continue;
    const [moved, occupant] = [respell(spec, old, key), await writer.row(model, key)];
    const next = occupant
      ? joinPulledCopy(spec, moved, occupant, { tick: writer.tick }, writer.nextPosition())
      : moved;
    // Aliases and drafts may lead to a record that was made or edited here. The others need nothing but the new key.
    if (workOf(old) || old.stableKey !== undefined) await moveRow(writer, old, occupant, next);
    else {
      writer.remove(old);
      writer.put(occupant, next);
    }
  }
}
