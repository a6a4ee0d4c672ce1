/** What went wrong, for programs to branch on. Later releases may add codes. */
export type ErrorCode =
  | 'invalid'
  | 'conflict'
  | 'not-found'
  | 'read-only'
  | 'offline'
  | 'unauthorized'
  | 'remote'
  | 'quota'
  | 'storage'
  | 'blocked'
  | 'closed'
  | 'outdated'
  | 'migration'
  | 'unsent-work'
  | 'limit'
  | 'config';

/** One complaint about one field. `path` is dotted, as in `items.0.quantity`, and empty for the whole record. */
export interface Issue {
  readonly path: string;
  readonly message: string;
}

export interface ErrorDetails {
  readonly cause?: unknown;
  readonly model?: string | undefined;
  readonly key?: string | number | undefined;
  readonly issues?: readonly Issue[] | undefined;
}

/** Every error that haversack raises. Branch on `code`; the message names the cause and what to do. */
export class HaversackError extends Error {
  override readonly name = 'HaversackError';
  readonly code: ErrorCode;
  /** The model concerned, if the error is about one. */
  readonly model: string | undefined;
  /** The record concerned, if the error is about one. */
  readonly key: string | number | undefined;
  /** The fields at fault, for `'invalid'` and `'conflict'`. */
  readonly issues: readonly Issue[];

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.model = details.model;
    this.key = details.key;
    this.issues = details.issues ?? [];
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function nameRecord(model: string, key?: string | number): string {
  return key === undefined ? model : `${model} ${JSON.stringify(key)}`;
}

export function listIssues(issues: readonly Issue[]): string {
  const shown = issues.slice(0, 5).map(({ path, message }) => (path ? `${path}: ${message}` : message));
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return shown.join('; ');
}

export function invalidRecord(model: string, key: string | number | undefined, issues: readonly Issue[]) {
  const message = `${nameRecord(model, key)} is invalid (${listIssues(issues)}). Correct it and try again.`;
  return new HaversackError('invalid', message, { model, key, issues });
}

export function configError(message: string): HaversackError {
  return new HaversackError('config', message);
}

/** A misspelt option would otherwise be ignored, and the behaviour it asked for silently missing. */
export function refuseUnknownOptions(owner: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw configError(`${owner} has no option "${unknown}". Its options are: ${known.join(', ')}.`);
  }
}
