import { HaversackError, messageOf } from '../../errors.js';
import { contentDigest } from '../../value/hash.js';
import { findFlaw } from '../../value/inspect.js';
import { isPlain } from '../../value/json.js';
import { FORMAT } from '../database/format.js';
import { faultInBackup } from './structure.js';
import type { Backup } from './write.js';

// Above any record that can be stored, and below what would overflow the stack.
const OUTER_LIMITS = { recordBytes: Infinity, depth: 600 };

function damaged(cause: string, error?: unknown): HaversackError {
  return new HaversackError('invalid', `The backup cannot be read: ${cause}. Nothing was imported.`, {
    cause: error,
  });
}

async function textOf(file: unknown): Promise<string> {
  if (typeof file === 'string') return file;
  const buffer = file instanceof Blob ? await file.arrayBuffer() : file;
  const view = buffer instanceof ArrayBuffer ? new DataView(buffer) : buffer;
  if (!ArrayBuffer.isView(view)) throw damaged('it must be text, bytes or a Blob');
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  // JSON starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
  const [first, second] = bytes;
  if ((first === 0x1f && second === 0x8b) || (first === 0x50 && second === 0x4b))
    throw damaged('it is compressed; unpack it first');
  const encoding =
    first === 0xff || second === 0 ? 'utf-16le' : first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    throw damaged(`it is not valid ${encoding.toUpperCase()}; save it as UTF-8`, error);
  }
}

/** Decodes and checks a backup file. Nothing in it is trusted before this. */
export async function readBackup(file: unknown): Promise<Backup> {
  // `trim` also takes a byte-order mark.
  const text = (await textOf(file)).trim();
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw damaged(text === '' ? 'it is empty' : `it is cut short or not JSON (${messageOf(error)})`, error);
  }
  if (!isPlain(parsed) || typeof parsed.haversack !== 'number')
    throw damaged('it was not written by $export');
  if (parsed.haversack > FORMAT)
    throw new HaversackError(
      'outdated',
      'The backup was written by a newer haversack. Update, then import it.',
    );
  const fault = faultInBackup(parsed);
  if (fault !== undefined) throw damaged(`${fault} is missing or damaged`);
  if (findFlaw(parsed, OUTER_LIMITS)?.code === 'limit')
    throw new HaversackError(
      'limit',
      'The backup is nested deeper than any record can be. Nothing was imported.',
    );
  const { checksum, ...content } = parsed;
  if (checksum !== undefined && checksum !== contentDigest(content))
    throw damaged('it has changed since it was written (remove its "checksum" to import it all the same)');
  // Its structure was checked above.
  return content as unknown as Backup;
}
