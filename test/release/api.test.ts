import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../package/manifest.js';
import { buildRelease } from '../support/release.js';
import { apiLosses } from './api-losses.js';

const reportIn = (folder: string) => readFileSync(join(folder, 'test/package/haversack.api.md'), 'utf8');
const released = reportIn((await buildRelease()).root);

// test/package/public-api.test.ts keeps today's report true to the code.
test("today's API report only gains against the release's", () => {
  expect(apiLosses(released, reportIn(root))).toEqual([]);
});

function lossesAfter(from: string | RegExp, to: string) {
  const edited = released.replace(from, to);
  expect(edited === released, 'the edit must apply').toBe(false);
  return apiLosses(released, edited);
}

test.each([
  ['a removed entry point', 'export { haversack_vue }', '', 'haversack_vue is removed'],
  ['a removed export', '        detach,\n', '', 'haversack.detach is removed'],
  ['a removed member of a namespace', '        rails,\n', '', 'dialects.rails is removed'],
  ['an export that points elsewhere', 'useSum_2 as useSum', 'useCount_2 as useSum', 'lost the parameter'],
  ['a removed method', 'undo(): Promise<void>;', '', 'Draft.undo is removed'],
  ['a removed member of a class', 'readonly code: ErrorCode;', '', 'HaversackError.code is removed'],
  ['a removed member of a constant', 'day: typeof day;', '', 'codecs.day is removed'],
  ['a removed option of an unexported type', 'timeout?: number;', '', 'HttpOptions.timeout is removed'],
  ['a removed base', 'extends HttpOptions, DefaultOptions', 'extends DefaultOptions', 'lost HttpOptions'],
  ['a removed parameter', 'save(options?: SaveOptions)', 'save()', 'Draft.save has lost the parameter'],
  ['a removed union member', " | 'quota'", '', "ErrorCode has lost 'quota'"],
  ['a removed kind of problem', ' | BlockedProblem<Name, Ms[Name]>', '', 'Problem has lost BlockedProblem'],
  ['a change inside a union member', "kind: 'blocked'", "kind: 'held'", 'BlockedProblem.kind has changed'],
  ['a changed parameter', 'limit(count: number)', 'limit(count: string)', 'Query.limit has changed'],
  ['a changed result', 'count(): Promise<number>', 'count(): Promise<bigint>', 'Query.count has changed'],
  ['a result that became a union', 'pulled: number', 'pulled: number | string', 'pulled has changed'],
  ['a result that may now be absent', 'Date | null;', 'Date | null | undefined;', 'lastSyncedAt has changed'],
  ['a result that became optional', 'pushed: number', 'pushed?: number', 'SyncResult.pushed has changed'],
  ['a member that became read-only', '$offline:', 'readonly $offline:', '$offline'],
  ['a parameter that became required', 'now(options?:', 'now(options:', 'Sync.now has changed'],
  ['an option that became required', 'parallel?:', 'parallel:', 'RestOptions.parallel has changed'],
  ['a new required parameter', 'stop()', 'stop(why: string)', 'Sync.stop now requires why'],
  ['a new required option', 'parallel?: number;', '$& region: string;', 'RestOptions now requires region'],
  ['a new required inline option', 'zone?: string;', '$& locale: string;', 'date now requires locale'],
  [
    'a new base with required options',
    'HttpOptions, DefaultOptions',
    '$&, Point',
    'RestOptions now requires',
  ],
  ['a new required type parameter', 'interface Draft<M extends AnyModel', '$&, X', 'Draft now requires X'],
])('%s is a loss', (_, from, to, loss) => {
  expect(lossesAfter(from, to)).toContainEqual(expect.stringContaining(loss));
});

test.each([
  ['a warning with a source path', 'interface Draft<', '// Warning: src/draft/types.ts:9:1 - (ae-x)\n$&'],
  ['a new doc comment', /^ *\/\/ \(undocumented\)\n/gm, ''],
  ['a new export', '        detach,\n', '$&        Limits,\n'],
  ['a new optional option', 'parallel?: number;', '$& region?: string;'],
  ['a new optional option inside a union', 'overlapMs?: number;', '$& skewMs?: number;'],
  ['a new method', 'stop(): void;', '$& pause(): void;'],
  ['a new overload', 'stop(): void;', 'stop(why: string): void; $&'],
  ['a new member of a result', 'readonly pushed: number;', '$& readonly skipped: number;'],
  ['a new optional parameter', 'stop()', 'stop(why?: string)'],
  ['a new argument for a callback', 'onUnauthorized?: ()', 'onUnauthorized?: (reply: RestReply)'],
  ['a new type parameter with a default', 'interface Draft<M extends AnyModel', '$&, X = never'],
  ['a new union member', " | 'quota'", " | 'busy'$&"],
  ['a parameter that accepts more', 'limit(count: number)', 'limit(count: number | undefined)'],
  ['an option that became optional', 'baseUrl: string', 'baseUrl?: string'],
  ['a reordered union', "'mine' | 'theirs' | 'ask'", "'ask' | 'theirs' | 'mine'"],
  ['a renamed parameter', 'limit(count:', 'limit(rows:'],
  ['a renamed unexported type', /\bBlockedProblem\b/g, 'HeldProblem'],
  ['a name that the report numbers differently', /\bMaybe_2\b/g, 'Maybe_3'],
])('%s is no loss', (_, from, to) => {
  expect(lossesAfter(from, to)).toEqual([]);
});

test('a report that cannot be read is an error, not an empty API', () => {
  expect(() => apiLosses('', released)).toThrow('no entry points');
  expect(() => apiLosses(released, released.replace('interface Draft<', 'interface <'))).toThrow(
    'Cannot parse',
  );
});
