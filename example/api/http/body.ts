import { MIMEType } from 'node:util';
import type { HonoRequest } from 'hono';
import { isObject, type JsonObject } from '../records/json.js';
import { Problem } from './problem.js';

const MAX_BODY_BYTES = 1024 * 1024;
const MERGE_PATCH = 'application/merge-patch+json';

/** A request's JSON object, and the text that it came from. */
export interface Body {
  text: string;
  fields: JsonObject;
  isMergePatch: boolean;
}

/** Reads a request's body as a JSON object, or throws a problem that says why it is not one. */
export async function readBody(request: HonoRequest): Promise<Body> {
  const type = mediaType(request);
  const text = decode(await readBytes(request), type.params.get('charset'));
  return { text, fields: parseObject(text), isMergePatch: type.essence === MERGE_PATCH };
}

// Insisting on a JSON type also stops other sites' forms, which cannot send one without a preflight.
function mediaType(request: HonoRequest) {
  const accepted = request.method === 'PATCH' ? ['application/json', MERGE_PATCH] : ['application/json'];
  const encoding = request.header('Content-Encoding') ?? 'identity';
  if (encoding !== 'identity') throw new Problem(415, `Send the body uncompressed, not as ${encoding}.`);
  try {
    const type = new MIMEType(request.header('Content-Type') ?? '');
    if (accepted.includes(type.essence)) return type;
  } catch {
    // A missing or malformed type gets the same answer as a wrong one.
  }
  throw new Problem(415, `Send the body with Content-Type: ${accepted.join(' or ')}.`);
}

async function readBytes(request: HonoRequest) {
  const chunks: Uint8Array[] = [];
  let size = 0;
  const collector = new WritableStream<Uint8Array>({
    // The excess is read and dropped: a client cut off mid-upload would see a network fault and retry.
    write(chunk) {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
    },
  });
  await request.raw.body?.pipeTo(collector).catch(() => {
    throw new Problem(400, 'The connection was lost before the whole body arrived.');
  });
  if (size > MAX_BODY_BYTES) throw new Problem(413, `The body is over the limit of ${MAX_BODY_BYTES} bytes.`);
  return Buffer.concat(chunks);
}

function decode(bytes: Buffer, declared: string | null) {
  const charset = markedCharset(bytes) ?? declared ?? 'utf-8';
  try {
    const decoder = new TextDecoder(charset, { fatal: true });
    // Unless it streams, Node 20 reads windows-1252 as Latin-1, which loses € and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    throw error instanceof RangeError
      ? new Problem(415, `The charset ${charset} is not supported. Send UTF-8.`)
      : new Problem(
          400,
          `The body is not valid ${charset}. Send UTF-8, or name its charset in Content-Type.`,
        );
  }
}

function markedCharset(bytes: Buffer) {
  const start = bytes.toString('hex', 0, 3);
  if (start === 'efbbbf') return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  if (start.startsWith('feff')) return 'utf-16be';
  return undefined;
}

function parseObject(text: string) {
  if (text.trim() === '') throw new Problem(400, 'The body is empty. Send a JSON object.');
  if (text.includes('\0'))
    throw new Problem(400, 'The body has NUL bytes, as UTF-16 or UTF-32 would. Send UTF-8.');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Problem(400, `The body is not JSON. ${error}`);
  }
  if (!isObject(value)) throw new Problem(400, 'The body must be one JSON object.');
  return value;
}
