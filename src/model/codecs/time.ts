const TIMESTAMP =
  /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:(Z|UTC)|([+-])(\d\d)(?::?([0-5]\d))?)?$/i;
// The commonest spelling, which every engine's own parser reads alike. Later days need the calendar check below.
const PLAIN_UTC = /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{3})?Z$/;
const DAY_MS = 86_400_000;

const clocks = new Map<string, Intl.DateTimeFormat>();

/** Throws a RangeError for a zone that does not exist. */
export function clockIn(timeZone: string): Intl.DateTimeFormat {
  let clock = clocks.get(timeZone);
  if (!clock) {
    const unit = 'numeric';
    const units = { year: unit, month: unit, day: unit, hour: unit, minute: unit, second: unit } as const;
    clock = new Intl.DateTimeFormat('en-US', { timeZone, hourCycle: 'h23', ...units });
    clocks.set(timeZone, clock);
  }
  return clock;
}

/** A wall-clock reading as if it were UTC; NaN if the calendar has no such time. */
export function wallTime([year = 0, month = 1, day = 1, hour = 0, minute = 0, second = 0]: number[]): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  const exists =
    date.getUTCMonth() === month - 1 && date.getUTCDate() === day && hour < 24 && minute < 60 && second < 61;
  return exists ? date.getTime() + ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

function offsetAt(instant: number, zone: string): number {
  const [month = 1, day = 1, year = 0, ...time] =
    clockIn(zone).format(instant).match(/\d+/g)?.map(Number) ?? [];
  return wallTime([year, month, day, ...time]) - Math.floor(instant / 1000) * 1000;
}

/** A time that occurs twice is read as the first, and one that the clocks skip as if they had not changed yet. */
function instantOf(wall: number, zone: string): number {
  const [before, after] = [offsetAt(wall - DAY_MS, zone), offsetAt(wall + DAY_MS, zone)];
  if (before === after) return wall - before;
  return wall - ([before, after].find((offset) => offsetAt(wall - offset, zone) === offset) ?? before);
}

/** Epoch milliseconds, or why there are none. The device's own zone plays no part. */
export function parseTimestamp(text: string, zone?: string): number | 'malformed' | 'no-zone' {
  if (PLAIN_UTC.test(text)) return Date.parse(text);
  const match = TIMESTAMP.exec(text);
  if (!match) return 'malformed';
  const [fraction = '', utc, sign, hours = 0, minutes = 0] = match.slice(7);
  const wall =
    wallTime(match.slice(1, 7).map((part) => Number(part ?? 0))) +
    Number(fraction.padEnd(3, '0').slice(0, 3));
  if (Number.isNaN(wall) || Number(hours) > 23) return 'malformed';
  if (utc || sign) return wall - (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  return zone === undefined ? 'no-zone' : instantOf(wall, zone);
}

/** With a zone, the wall-clock time there, as such a server expects it; in UTC if that reading occurs twice. */
export function formatTimestamp(instant: number, zone?: string): string {
  const utc = new Date(instant).toISOString();
  if (zone === undefined) return utc;
  const wall = instant + offsetAt(instant, zone);
  return instantOf(wall, zone) === instant ? new Date(wall).toISOString().replace(/(\.000)?Z$/, '') : utc;
}
