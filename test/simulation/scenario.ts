import type { Build } from './builds.js';
import { MAX_LAG_MS, optionsFor, quirksOf } from './quirks.js';
import type { Random } from './random.js';

export const TIMEOUT_MS = 900;
/** No request is on its way for longer. */
export const MAX_DELAY_MS = 2500;

export type Scenario = ReturnType<typeof scenarioOf>;

/** The kind of server, and of weather, that a seed meets. */
export function scenarioOf(random: Random) {
  const releaseShare = random.pick([0, 0, 0, 0, 0.5, 1]);
  const scenario = {
    concurrency: random.weighted({ etag: 4, refetch: 4, version: 1 }),
    lostCreates: random.weighted({ idempotency: 4, everyField: 2, matchOn: 1, resend: 1 }),
    update: random.pick(['patch', 'merge-patch', 'put'] as const),
    changedSince: random.chance(0.5),
    timestampStepMs: random.pick([1, 1, 1000]),
    softDeletes: random.chance(0.3),
    pageSize: random.pick([2, 4, 100]),
    replies: random.weighted({ record: 6, empty: 2, keyless: 1 }),
    /** `respells` pads decimals and adds fields; `rewrites` also puts titles in capitals. */
    normalises: random.weighted({ no: 2, respells: 2, rewrites: 1 }),
    foreignKeys: random.chance(0.3),
    hasSeats: random.chance(0.5),
    /** What the server does with a seat whose label is taken. `found` answers a create with the holder. */
    duplicates: random.weighted({ allowed: 1, refused: 3, found200: 1, found201: 1 }),
    /** The chance that a client starts on the release. */
    releaseShare,
    quirks: quirksOf(random, releaseShare === 0 && random.chance(0.75)),
    faultRate: random.pick([0.05, 0.15, 0.3]),
    pauseMs: random.pick([40, 250, 600]),
  };
  // `resendAfterMs` is only for a server whose list shows every create.
  if (scenario.quirks.isScoped && scenario.lostCreates === 'resend') scenario.lostCreates = 'matchOn';
  return scenario;
}

/** What an app would tell `rest()` of that server. */
export function restOptionsOf(scenario: Scenario, { paging }: Build) {
  const { concurrency, lostCreates, timestampStepMs, quirks } = scenario;
  const lagMs = quirks.delays ? MAX_LAG_MS : 0;
  const hasMatchOn = lostCreates === 'matchOn' || lostCreates === 'resend';
  return {
    baseUrl: 'http://simulated.invalid/',
    timeout: TIMEOUT_MS,
    update: scenario.update,
    paging: paging.link(),
    concurrency: concurrency === 'version' ? { versionField: 'version' } : concurrency,
    idempotencyHeader: lostCreates === 'idempotency' && 'Idempotency-Key',
    matchOn: hasMatchOn ? ['tag'] : undefined,
    resources: hasMatchOn && scenario.hasSeats ? { seats: { matchOn: ['label'] } } : {},
    resendAfterMs: lostCreates === 'resend' ? 2 * MAX_DELAY_MS : undefined,
    // The least overlap that is right, so that none hides a wrong cursor.
    changedSince: scenario.changedSince && {
      param: 'since',
      field: 'updatedAt',
      overlapMs: timestampStepMs + lagMs,
    },
    ...optionsFor(quirks),
    deletedWhen: scenario.softDeletes ? (dto) => dto.deleted === true : undefined,
  };
}
