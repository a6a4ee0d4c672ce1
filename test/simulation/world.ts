import type { Exchange } from './exchange.js';
import { Ledger } from './ledger.js';
import { now } from './loop.js';
import { Random } from './random.js';
import { type Scenario, scenarioOf, TIMEOUT_MS } from './scenario.js';
import { SeatWitness } from './seats/witness.js';
import { Server } from './server.js';
import { Witness } from './witness.js';

// No client can tell a deleted record from two outages with one sound reply between them.
const SPELL_GAP_MS = 3 * TIMEOUT_MS;

export type Counts = Record<string, number>;

/** What the parts of one run share. */
export class World {
  readonly random: Random;
  readonly scenario: Scenario;
  readonly server: Server;
  readonly ledger = new Ledger();
  readonly witness = new Witness(this);
  readonly seatWitness = new SeatWitness(this);
  readonly inFlight = new Set<Exchange>();
  readonly counts: Counts = {};
  /** How many requests have changed the server's data. */
  writes = 0;
  /** Whether faults are being injected. */
  stormy = false;
  /** Ends the run. */
  fail: (reason: unknown) => void;
  #spellEnds = -Infinity;
  readonly #trace: string[] | undefined;

  constructor(seed: number, trace: string[] | undefined) {
    this.random = new Random(seed);
    this.scenario = scenarioOf(this.random);
    this.server = new Server(this.scenario);
    this.#trace = trace;
    for (const [name, kind] of Object.entries(this.scenario.quirks))
      if (kind) this.count(`quirk ${name}${kind === true ? '' : `:${kind}`}`);
  }

  /** Now and then the gateway loses its route, and answers everything with 404 for a while. */
  isGatewayAway() {
    const mayBegin =
      this.stormy && this.scenario.quirks.hasGatewaySpells && now > this.#spellEnds + SPELL_GAP_MS;
    if (mayBegin && this.random.chance(0.08)) {
      this.count('gatewaySpell');
      this.#spellEnds = now + this.random.pick([1, 30, 300, 1500]);
    }
    return now < this.#spellEnds;
  }

  count(name: string, times = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + times;
  }

  log(line: () => string) {
    this.#trace?.push(`${now.toFixed(1).padStart(8)} ${line()}`);
  }
}
