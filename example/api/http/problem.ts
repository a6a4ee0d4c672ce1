import { STATUS_CODES } from 'node:http';
import { errorCode } from '../db/database.js';

/** What is wrong with one value in a request's body. */
export interface FieldError {
  path: readonly PropertyKey[];
  message: string;
}

const MAX_FIELD_ERRORS = 100;

/** A refusal, answered as RFC 9457 problem details. Throwing one rolls its transaction back. */
export class Problem extends Error {
  override readonly name = 'Problem';

  constructor(
    readonly status: number,
    detail: string,
    readonly extras: { errors?: readonly FieldError[]; headers?: Record<string, string> } = {},
  ) {
    super(detail);
  }

  toResponse() {
    const { status, message: detail, extras } = this;
    const errors = extras.errors
      ?.slice(0, MAX_FIELD_ERRORS)
      .map(({ path, message }) => ({ detail: message, pointer: toPointer(path) }));
    return Response.json(
      { type: 'about:blank', title: STATUS_CODES[status], status, detail, errors },
      { status, headers: { ...extras.headers, 'Content-Type': 'application/problem+json' } },
    );
  }
}

/** The problem to answer for anything thrown. The details of an unexpected error go to the log alone. */
export function toProblem(error: Error): Problem {
  if (error instanceof Problem) return error;
  // Class 22 is a value that passed the schema but that its column cannot hold. Retrying cannot help.
  if (errorCode(error)?.startsWith('22')) {
    return new Problem(422, `The database cannot use a value in this request: ${error.message}`);
  }
  console.error(error);
  return new Problem(500, 'The server could not finish this request. Its log has the cause.');
}

// A JSON Pointer in its URI fragment form (RFC 6901, section 6).
function toPointer(path: readonly PropertyKey[]) {
  const segments = path.map((key) =>
    encodeURIComponent(
      String(key)
        .replaceAll('~', '~0')
        .replaceAll('/', '~1')
        .replace(/\p{Surrogate}/gu, '\uFFFD'),
    ),
  );
  return ['#', ...segments].join('/');
}
