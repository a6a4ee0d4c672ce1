import { describe, expect, it } from 'vitest';
import { describeFailure, launch, totalsOf } from './launch.js';
import { MUTANTS } from './mutants.js';

const SEEDS = 200;
const PATIENCE = { timeout: 900_000 };
const MUST_HAPPEN =
  `crash lostRequest lostReply silence slowRequest slowReply errorBefore errorAfter tooManyRequests
  expiredToken draftSaved conflictProblem rejectedProblem uncertainProblem blockedProblem cycleOfNewOrders
  seatTaken seatGivenUp seatRenamed seatFound rejectedSeat uncertainSeat
  ignoredProblem accepted gatewaySpell
  quit upgrade upgradeWithUnsentWork upgradeWithCreateInDoubt upgradeCrashedHalfway`.split(/\s+/);

describe('three clients under faults', PATIENCE, () => {
  it(`lose no edit, double no record and end equal to the server, for ${SEEDS} seeds`, async () => {
    const outcomes = await launch({ seeds: SEEDS });
    const failures = outcomes.filter(({ failure }) => failure).map((outcome) => describeFailure(outcome));
    expect(failures.join('\n')).toBe('');
    expect(outcomes).toHaveLength(SEEDS);
    expect(Object.keys(totalsOf(outcomes))).toEqual(expect.arrayContaining(MUST_HAPPEN));
  });

  it('do the same for a seed, whichever seeds ran before it', async () => {
    const [, , after] = await launch({ seeds: 3, traced: true });
    const [alone] = await launch({ from: 3, seeds: 1, traced: true });
    expect(alone.trace.length).toBeGreaterThan(100);
    expect(alone).toEqual(after);
  });
});

describe('the simulation', PATIENCE, () => {
  it.each(Object.entries(MUTANTS))('catches a broken %s rule', async (mutant, { caughtAs }) => {
    const isCaught = ({ failure = '' }) => caughtAs.test(failure);
    const caught = (await launch({ seeds: 1000, mutant, onOutcome: isCaught })).find(isCaught);
    expect(caught, 'no seed caught it').toBeDefined();
    const [sound] = await launch({ from: caught.seed, seeds: 1 });
    expect(sound.failure).toBeUndefined();
  });
});
