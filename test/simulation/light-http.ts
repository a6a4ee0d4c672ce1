// Node's own Request, Response and AbortController, with their streams and finalisers, would take much of the run.
// These hold just what ky and `rest()` use. The real ones are tested in test/rest.

class LightSignal {
  aborted = false;
  reason: unknown;
  readonly #listeners = new Set<() => void>();

  static any(signals: LightSignal[]) {
    const joined = new LightSignal();
    for (const signal of signals) {
      if (signal.aborted) joined.fire(signal.reason);
      else signal.addEventListener('abort', () => joined.fire(signal.reason));
    }
    return joined;
  }

  fire(reason: unknown) {
    if (this.aborted) return;
    [this.aborted, this.reason] = [true, reason];
    for (const listener of this.#listeners) listener();
  }

  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }

  addEventListener(type: 'abort', listener: () => void, options?: { signal?: LightSignal }) {
    if (options?.signal?.aborted) return;
    this.#listeners.add(listener);
    options?.signal?.addEventListener(type, () => this.#listeners.delete(listener));
  }

  removeEventListener(_type: 'abort', listener: () => void) {
    this.#listeners.delete(listener);
  }
}

const ABORTED = new DOMException('Aborted', 'AbortError');

class LightController {
  readonly signal = new LightSignal();

  abort(reason: unknown = ABORTED) {
    this.signal.fire(reason);
  }
}

class LightRequest {
  readonly url: string;
  readonly method: string;
  readonly headers: Headers;
  readonly signal: LightSignal;
  readonly #text: string;

  constructor(input: LightRequest | URL | string, init: Partial<LightRequest> & { body?: string } = {}) {
    const from = input instanceof LightRequest ? input : undefined;
    this.url = from?.url ?? String(input);
    this.method = init.method ?? from?.method;
    this.headers = init.headers ?? from?.headers ?? new Headers();
    this.signal = init.signal ?? from?.signal;
    this.#text = init.body ?? (from ? from.#text : '');
  }

  clone() {
    return new LightRequest(this);
  }

  async text() {
    return this.#text;
  }
}

class LightResponse {
  readonly status: number;
  readonly ok: boolean;
  readonly headers: Headers;
  readonly body: object | null;

  constructor(text: string | null, { status, headers }: { status: number; headers?: HeadersInit }) {
    const chunks = text === null ? [] : [Buffer.from(text)];
    const read = async () => ({ done: chunks.length === 0, value: chunks.shift() });
    this.status = status;
    this.ok = status >= 200 && status < 300;
    this.headers = new Headers(headers);
    this.body = text === null ? null : { getReader: () => ({ read }) };
  }
}

// Node loads its `fetch` classes on first use, and must find its own AbortSignal then.
new Headers();
Object.assign(globalThis, {
  AbortSignal: LightSignal,
  AbortController: LightController,
  Request: LightRequest,
  Response: LightResponse,
});
