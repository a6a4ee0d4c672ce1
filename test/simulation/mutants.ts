export interface Mutant {
  readonly file: string;
  readonly find: RegExp;
  readonly replace: string;
  /** What the oracle must say of it. */
  readonly caughtAs: RegExp;
}

/** Faults that are put into the source as it is loaded, to show that the simulation can fail. */
export const MUTANTS: Record<string, Mutant> = {
  // A confirmation clears everything, even what was saved while the request was on its way.
  acknowledgement: {
    file: 'src/record/moves/send.ts',
    find: /row\.json && rewritten\(row\.json\)/,
    replace: 'base',
    caughtAs: /^An edit was lost/,
  },
  // The cursor comes from the device's clock, not from the server's values.
  cursor: {
    file: 'src/sync/pull/listing.ts',
    find: /= .* - taken -/,
    replace: '= Date.now() - taken -',
    caughtAs: /differs from the server/,
  },
  // A request that got no reply is taken not to have arrived.
  'lost-reply': {
    file: 'src/sync/push/send.ts',
    find: /!error\.mayHaveArrived/,
    replace: 'true',
    caughtAs: /was created twice/,
  },
  // A 2xx is believed, whatever the record shows afterwards.
  ignored: {
    file: 'src/record/moves/claims.ts',
    find: /return kept;/,
    replace: 'return claimed;',
    caughtAs: /^An edit was lost/,
  },
  // A refusal that comes with a 200 counts as a confirmation.
  refusal: {
    file: 'src/rest/writes.ts',
    find: /ok && !isRefusal\(reply\)/,
    replace: 'ok',
    caughtAs: /a refusal without its reason/,
  },
  // A 202 counts as done, and the id in it as the record's key.
  accepted: {
    file: 'src/sync/push/apply.ts',
    find: /status === 202/,
    replace: 'false',
    caughtAs: /^An edit was lost/,
  },
  // Any 404 is believed.
  gateway: {
    file: 'src/rest/not-found.ts',
    find: /!isGone\(reply\.status\)\) return reply/,
    replace: 'true) return reply',
    caughtAs: /was told that a record is deleted/,
  },
  // An operation starts while an earlier one of another kind, on the same model, is under way.
  order: {
    file: 'src/sync/push/dispatch.ts',
    find: /isUnderWay && now\.operation\.kind === other\.operation\.kind/,
    replace: 'isUnderWay',
    caughtAs: /^A create came out of order/,
  },
};
