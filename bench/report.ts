import { editCounts } from './measure-sync.js';
import { SMALL } from './options.js';
import { CONTENDERS, type ContenderName, type Metric, median, type Results } from './results.js';
import { BUDGET_KB } from './size/bundles.js';

/** A bound on haversack's figure: on its ratio to a yardstick, or else on the figure itself. */
interface Target {
  readonly most: number;
  readonly of?: { name: string; contender?: ContenderName; metric?: Metric; size?: number };
}

type Line = [metric: Metric, work: string, unit: string, ...targets: Target[]];

const count = (value: number) => value.toLocaleString('en');
const peer = (most: number, contender: ContenderName): Target => ({
  most,
  of: { name: CONTENDERS[contender], contender },
});

function linesAt(size: number): Line[] {
  const { few, many } = editCounts(size);
  const flat = size > SMALL ? [{ most: 1.5, of: { name: `ours at ${count(SMALL)}`, size: SMALL } }] : [];
  const reloading = [peer(1.5, 'dexie'), peer(0.5, 'rxdb'), ...flat];
  const own = (most: number, name: string, metric: Metric): Target => ({ most, of: { name, metric } });
  return [
    ['sync', 'First sync', 'ms', peer(1.1, 'dexie'), peer(0.75, 'rxdb')],
    ['latency', 'First sync, 50 ms of latency per page', 'ms', peer(0.9, 'dexie')],
    ['refresh', 'Full refresh, nothing changed', 'ms', peer(0.5, 'dexie')],
    ['written', 'Written by that refresh', 'rows', { most: 0 }],
    ['reload', 'Page reload to the first 50 rows', 'ms', ...reloading],
    ['open', 'The part of it from opening the database', 'ms', ...reloading],
    ['firstGet', '`get`, first', 'µs', peer(1.2, 'dexie')],
    ['repeatedGet', '`get`, repeated', 'µs', peer(0.1, 'dexie')],
    ['save', 'A durable save', 'ms', peer(1.5, 'dexie')],
    ['live', 'A save to the last of 50 live queries', 'ms', peer(0.1, 'dexie'), peer(1, 'rxdb')],
    ['detach', '`detach` of an order', 'µs', own(0.5, '`structuredClone`', 'structuredClone')],
    ['sendFew', `Sending ${count(few)} edits, 20 ms of latency`, 'ms', own(0.3, 'one by one', 'oneByOne')],
    ['sendMany', `Sending ${count(many)} edits`, 'ms', own(12, `${count(few)} edits`, 'sendFew')],
    ['heap', 'Heap after the sync, one live query open', 'MB', { most: 30 }],
    ['longestTask', 'Longest task during the sync', 'ms', { most: 50 }],
    ['upgrade', "Opening the last release's database", 'ms', own(0.5, 'the first sync', 'releaseSync')],
  ];
}

const BUILD_LINES: Line[] = [
  ['ownCode', 'Our own code, gzipped', 'kB'],
  ['bundle', 'A whole app, gzipped', 'kB', { most: BUDGET_KB }],
  ['compileWide', 'Type-checking a model of 300 fields', 'ms'],
  ['compileMany', 'Type-checking a cache of 50 related models', 'ms'],
];

const figure = (value: number) => count(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
const tableRow = (cells: readonly string[]) => `|${cells.map((cell) => cell || ' ').join('|')}|`;

/** The Markdown table for one size, or nothing if it has no figures. */
export function table(results: Results, size: number, runs: number, contenders: ContenderName[]): string {
  let hasShortSeries = false;

  function cell(contender: ContenderName, metric: Metric): string {
    const samples = results.samples(size, contender, metric);
    if (samples.length === 0) return '';
    const short = size > 0 && samples.length < runs;
    hasShortSeries ||= short;
    const value = median(samples);
    return (metric === 'longestTask' && value < 50 ? '< 50' : figure(value)) + (short ? '†' : '');
  }

  function judge(metric: Metric, unit: string, { most, of }: Target) {
    const ours = median(results.samples(size, 'haversack', metric));
    const yardstick = of
      ? median(results.samples(of.size ?? size, of.contender ?? 'haversack', of.metric ?? metric))
      : 1;
    const value = ours / yardstick;
    const target = of ? `≤ ${most}× ${of.name}` : `≤ ${most} ${unit}`;
    if (Number.isNaN(value)) return { target, ratio: '?', met: '?' };
    const ratio = `${Number(value.toPrecision(3))}×${of?.contender ? '' : ` of ${figure(yardstick)}`}`;
    return { target, ratio: of ? ratio : '', met: value <= most ? 'yes' : '**no**' };
  }

  const rows = (size > 0 ? linesAt(size) : BUILD_LINES).flatMap(([metric, work, unit, ...targets]) => {
    const cells = contenders.map((contender) => cell(contender, metric));
    if (!cells.some(Boolean)) return [];
    const verdicts = targets.map((target) => judge(metric, unit, target));
    const columns = (['ratio', 'target', 'met'] as const).map((key) =>
      verdicts.map((v) => v[key]).join('; '),
    );
    return tableRow([`${work} (${unit})`, ...cells, ...columns]);
  });
  if (rows.length === 0) return '';

  const title = size > 0 ? `${count(size)} orders, ${runs} ${runs === 1 ? 'run' : 'runs'}` : 'Build';
  return [
    tableRow([title, ...contenders.map((name) => CONTENDERS[name]), 'Ratio', 'Target', 'Met']),
    tableRow(['-', ...contenders.map(() => '-:'), '-', '-', '-']),
    ...rows,
    ...(hasShortSeries ? ['', '† From fewer runs.'] : []),
    '',
  ].join('\n');
}
