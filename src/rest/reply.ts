import { quietly } from '../value/quietly.js';
import type { RestReply } from './options.js';

export interface Reply extends RestReply {
  readonly ok: boolean;
  readonly text: string;
  /** Whether `text` has replacement characters for bytes that its charset does not have. */
  readonly garbled: boolean;
  /** Whether reading stopped at the limit. `text` is then only the beginning. */
  readonly cut: boolean;
  /** Why `text` is not JSON. */
  readonly syntaxError: unknown;
}

/** Reads a response until it ends or passes `limit` bytes. */
export async function readReply(
  response: Response,
  limit: number,
  parseJson: (text: string) => unknown = JSON.parse,
): Promise<Reply> {
  const { ok, status, headers } = response;
  const chunks: Uint8Array[] = [];
  let size = 0;
  const reader = response.body?.getReader();
  while (reader && size <= limit) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    size += value.length;
  }
  const cut = size > limit;
  const bytes = new Uint8Array(cut ? Math.min(limit, 1024) : size);
  let offset = 0;
  for (const chunk of chunks) {
    if (offset < bytes.length) bytes.set(chunk.subarray(0, bytes.length - offset), offset);
    offset += chunk.length;
  }

  const { text, garbled } = decode(bytes, headers.get('content-type') ?? '');
  let body: unknown;
  let syntaxError: unknown;
  try {
    if (text && !cut) body = parseJson(text);
  } catch (error) {
    // What a body that is not JSON means depends on the status.
    syntaxError = error;
  }
  const redirected = response.type === 'opaqueredirect' || [301, 302, 303, 307, 308].includes(status);
  return { ok, status, headers, body, redirected, text, garbled, cut, syntaxError };
}

// `Response.text()` takes everything for UTF-8, and replaces what is not without a word.
function decode(bytes: Uint8Array, contentType: string) {
  const marked = { '239,187': 'utf-8', '255,254': 'utf-16le', '254,255': 'utf-16be' }[
    bytes.subarray(0, 2).join()
  ];
  const label = marked ?? /charset\s*=\s*"?([^\s";]+)/i.exec(contentType)?.[1];
  // An unknown label, such as "utf8mb4", stands for UTF-8. Bytes that are not that either still show as garbled.
  const charset = quietly(() => new TextDecoder(label).encoding) ?? 'utf-8';
  const read = (fatal: boolean) => {
    const decoder = new TextDecoder(charset, { fatal });
    // Unless it streams, Node 20 reads windows-1252 as Latin-1, and loses € and curly quotes.
    return (decoder.decode(bytes, { stream: charset !== 'utf-8' }) + decoder.decode()).trim();
  };
  const text = quietly(() => read(true));
  return { text: text ?? read(false), garbled: text === undefined };
}
