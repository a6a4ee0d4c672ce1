import { configError } from '../errors.js';
import type { HeaderValues, RestRequest, Untyped } from './options.js';

export const JSON_TYPE = 'application/json';

/** A request in a form that IndexedDB can store, with at most one kind of body. A later release must be able to send it. */
export interface EncodedRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: HeaderValues;
  /** Sent as JSON. */
  readonly body?: unknown;
  /** Sent as it is. */
  readonly raw?: string | Blob;
  /** Sent as multipart. */
  readonly form?: readonly (readonly [name: string, value: FormDataEntryValue])[];
}

// Unlike `instanceof`, this also knows an object of another window.
const kindOf = (value: unknown) => Object.prototype.toString.call(value).slice(8, -1);

/** Throws for a body that would lose its content on the way, as a Map does in JSON. */
export function encodeRequest({ method, url, headers, body }: RestRequest): EncodedRequest {
  const stated = headers['content-type'];
  const asRaw = (raw: string | Blob, type: string) => {
    // JSON's type is only what was proposed, before the app chose another kind of body.
    const chosen = stated === undefined || stated === JSON_TYPE ? type : stated;
    return { method, url, headers: { ...headers, 'content-type': chosen }, raw };
  };
  const kind = kindOf(body);
  if (kind === 'FormData') return { method, url, headers, form: [...body] };
  if (kind === 'URLSearchParams') return asRaw(String(body), 'application/x-www-form-urlencoded');
  if (kind === 'Blob' || kind === 'File') return asRaw(body, body.type || 'application/octet-stream');
  if (kind === 'String' && (!stated?.includes('json') || /^\s*[[{]/.test(body)))
    return asRaw(body, stated ?? 'text/plain');
  return JSON.parse(JSON.stringify({ method, url, headers, body }, refuseOtherThanJson));
}

function refuseOtherThanJson(_name: string, value: Untyped): unknown {
  const kind = kindOf(value);
  if (Object(value) !== value || kind === 'Object' || kind === 'Array') return value;
  throw configError(
    `a body must be JSON, text, URLSearchParams, FormData or a Blob, and this one holds a ${kind}`,
  );
}

/** The body as ky takes it. */
export function bodyOf({ body, raw, form }: EncodedRequest): { json?: unknown; body?: BodyInit } {
  if (!form) return raw === undefined ? { json: body } : { body: raw };
  const data = new FormData();
  for (const [name, value] of form) data.append(name, value);
  return { body: data };
}
