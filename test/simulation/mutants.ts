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
  // An operation starts while an earlier one of another kind, on the same model, is under way.
  order: {
    file: 'src/sync/push/dispatch.ts',
    find: /isUnderWay && now\.operation\.kind === other\.operation\.kind/,
    replace: 'isUnderWay',
    caughtAs: /^A create came out of order/,
  },
};
