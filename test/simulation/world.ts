import type { Exchange } from './exchange.js';
import { Ledger } from './ledger.js';
import { now } from './loop.js';
import { Random } from './random.js';
import { type Scenario, scenarioOf } from './scenario.js';
import { SeatWitness } from './seats/witness.js';
import { Server } from './server.js';
import { Witness } from './witness.js';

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
  readonly #trace: string[] | undefined;

  constructor(seed: number, trace: string[] | undefined) {
    this.random = new Random(seed);
    this.scenario = scenarioOf(this.random);
    this.server = new Server(this.scenario);
    this.#trace = trace;
  }

  count(name: string, times = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + times;
  }

  log(line: () => string) {
    this.#trace?.push(`${now.toFixed(1).padStart(8)} ${line()}`);
  }
}
