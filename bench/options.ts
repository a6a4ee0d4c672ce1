import { parseArgs } from 'node:util';
import { CONTENDERS, type ContenderName } from './results.js';

const ROWS = [
  'sync',
  'latency',
  'refresh',
  'reload',
  'get',
  'save',
  'live',
  'detach',
  'send',
  'memory',
  'upgrade',
  'size',
  'compile',
] as const;

export type RowName = (typeof ROWS)[number];

/** Up to this many orders a run is cheap, and the plan leaves less out. */
export const SMALL = 10_000;
const FEWEST_ORDERS = 1000;

// Object.keys forgets the keys' type.
export const contenderNames = Object.keys(CONTENDERS) as ContenderName[];

export const USAGE = `npm run bench -- [options]

  --sizes 10000,100000   numbers of orders, from ${FEWEST_ORDERS} (default: these two)
  --runs 5               default: 5 up to ${SMALL} orders, 3 above
  --rows a,b             of ${ROWS.join(', ')}
  --contenders a,b       of ${contenderNames.join(', ')}
  --scattered            keys in no order, as UUIDs are, instead of ascending ones
  --thorough             every contender and row in every run, which takes several times as long
  --profile              saves CPU profiles of haversack in bench/.data and prints their top functions;
                         the default is then one run of haversack alone`;

export type Options = ReturnType<typeof readOptions>;

export function readOptions(args: string[]) {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean', default: false }] as const;
  const { values } = parseArgs({
    args,
    options: {
      sizes: text,
      runs: text,
      rows: text,
      contenders: text,
      scattered: flag,
      thorough: flag,
      profile: flag,
      help: flag,
    },
  });
  const { sizes = '10000,100000', scattered, thorough, profile, help } = values;
  const { runs = profile ? '1' : undefined, contenders = profile ? 'haversack' : undefined } = values;
  const runCount = runs === undefined ? undefined : wholeNumber('runs', runs, 1);
  return {
    sizes: [...new Set(sizes.split(',').map((size) => wholeNumber('sizes', size, FEWEST_ORDERS)))],
    runsAt: (size: number) => runCount ?? (size <= SMALL ? 5 : 3),
    rows: chosen('rows', values.rows, ROWS).filter(
      (row) => !profile || (row !== 'size' && row !== 'compile'),
    ),
    contenders: chosen('contenders', contenders, contenderNames),
    scattered,
    thorough,
    profile,
    help,
  };
}

function wholeNumber(option: string, given: string, least: number): number {
  if (/^\d+$/.test(given) && Number(given) >= least) return Number(given);
  throw new Error(`--${option} takes whole numbers from ${least}, not "${given}".`);
}

function chosen<Name extends string>(
  option: string,
  given: string | undefined,
  names: readonly Name[],
): Name[] {
  const wanted = given?.split(',') ?? names;
  const unknown = wanted.find((word) => !names.some((name) => name === word));
  if (unknown !== undefined) throw new Error(`--${option} takes ${names.join(', ')}, not "${unknown}".`);
  return names.filter((name) => wanted.includes(name));
}
