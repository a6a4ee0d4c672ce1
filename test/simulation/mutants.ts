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
    file: 'src/store/reconcile.ts',
    find: /json: local, entry/,
    replace: 'json: base, entry',
    caughtAs: /^An edit was lost/,
  },
  // The cursor comes from the device's clock, not from the server's values.
  cursor: {
    file: 'src/sync/pull/pull.ts',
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
};
