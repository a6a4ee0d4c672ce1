import fc from 'fast-check';
import { codecs } from 'haversack';
import { describe, expect, test } from 'vitest';

const complaint = (codec, json) =>
  codec
    .safeParse(json)
    .error?.issues.map(({ message }) => message)
    .join('; ');

describe('date', () => {
  test.each([
    ['2024-03-01T12:30:45Z', '2024-03-01T12:30:45.000Z'],
    ['2024-03-01t12:30:45z', '2024-03-01T12:30:45.000Z'],
    ['2024-03-01T12:30Z', '2024-03-01T12:30:00.000Z'],
    ['2024-03-01T12:30:45.5Z', '2024-03-01T12:30:45.500Z'],
    ['2024-03-01T12:30:45,25Z', '2024-03-01T12:30:45.250Z'],
    ['2024-03-01T12:30:45.123999999Z', '2024-03-01T12:30:45.123Z'],
    ['2024-03-01T12:30:45+00:00', '2024-03-01T12:30:45.000Z'],
    ['2024-03-01T00:30:45+05:45', '2024-02-29T18:45:45.000Z'],
    ['2024-03-01T12:30:45-0330', '2024-03-01T16:00:45.000Z'],
    ['2024-03-01 12:30:45.123456+02', '2024-03-01T10:30:45.123Z'],
    ['2024-03-01 12:30:45 UTC', '2024-03-01T12:30:45.000Z'],
    ['2024-03-01 12:30:45 +0100', '2024-03-01T11:30:45.000Z'],
    ['2016-12-31T23:59:60Z', '2017-01-01T00:00:00.000Z'],
    ['0001-01-01T00:00:00Z', '0001-01-01T00:00:00.000Z'],
  ])('reads %s', (text, iso) => {
    expect(codecs.date().decode(text).toISOString()).toBe(iso);
  });

  test.each([
    '',
    'yesterday',
    '2024-03-01',
    '01/03/2024 12:00Z',
    '2023-02-29T00:00:00Z',
    '2024-03-01T25:00:00Z',
    '2024-03-01T12:00:00+24:00',
  ])('refuses "%s"', (text) =>
    expect(complaint(codecs.date(), text)).toMatch(/is not an ISO 8601 date and time$/),
  );

  test('refuses to guess a zone', () => {
    expect(complaint(codecs.date(), '2024-03-01T12:00:00')).toMatch(/no time zone.*\{ zone \}/);
    expect(() => codecs.date({ zone: 'Mars/Olympus' })).toThrow(/not a time zone/);
  });

  test.each([
    ['in winter', 'Europe/Paris', '2024-01-15 12:00:00', '2024-01-15T11:00:00.000Z'],
    ['in summer', 'Europe/Paris', '2024-07-15 12:00:00', '2024-07-15T10:00:00.000Z'],
    ['that the clocks skip', 'Europe/Paris', '2024-03-31 02:30:00', '2024-03-31T01:30:00.000Z'],
    ['that occurs twice', 'Europe/Paris', '2024-10-27 02:30:00', '2024-10-27T00:30:00.000Z'],
    ['after a half-hour change', 'Australia/Lord_Howe', '2024-10-06 03:00:00', '2024-10-05T16:00:00.000Z'],
    ['with its own offset', 'Asia/Tokyo', '2024-01-15T12:00:00Z', '2024-01-15T12:00:00.000Z'],
    ['that stands for "never"', 'UTC', '0001-01-01T00:00:00', '0001-01-01T00:00:00.000Z'],
    ['of the first day, west of Greenwich', 'Etc/GMT+5', '0001-01-01T00:00:00', '0001-01-01T05:00:00.000Z'],
  ])('with a zone, reads a time %s', (_, zone, text, iso) => {
    expect(codecs.date({ zone }).decode(text).toISOString()).toBe(iso);
  });

  test('with a zone, writes the wall clock, or UTC for the second of two equal readings', () => {
    const paris = codecs.date({ zone: 'Europe/Paris' });
    expect(paris.encode(new Date('2024-10-27T00:30:00Z'))).toBe('2024-10-27T02:30:00');
    expect(paris.encode(new Date('2024-10-27T01:30:00Z'))).toBe('2024-10-27T01:30:00.000Z');
  });

  test.each([undefined, 'UTC', 'America/St_Johns', 'Pacific/Apia', 'Europe/Dublin'])(
    'keeps every instant in zone %s',
    (zone) => {
      const codec = codecs.date({ zone });
      const between = (min, max) => fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
      const instants = fc.oneof(between('0001-01-01', '9999-12-30'), between('2011-09-20', '2012-01-02'));
      fc.assert(
        fc.property(instants, (date) => void expect(codec.decode(codec.encode(date))).toEqual(date)),
        { seed: 1, numRuns: 500 },
      );
    },
  );
});

test('epoch reads seconds or milliseconds, and writes seconds whole', () => {
  expect(codecs.epoch('s').decode(1.5)).toEqual(new Date(1500));
  expect(codecs.epoch('ms').decode(-1)).toEqual(new Date(-1));
  expect(codecs.epoch('s').encode(new Date(1999))).toBe(1);
  expect(complaint(codecs.epoch('s'), 1e15)).toMatch(/out of range/);
  expect(() => codecs.epoch('us')).toThrow(/'s' or 'ms'/);
});

test('day takes calendar days alone, and leaves them text', () => {
  expect(codecs.day().decode('2024-02-29')).toBe('2024-02-29');
  for (const text of ['2023-02-29', '2024-13-01', '2024-1-1', '2024-02-29T00:00:00Z'])
    expect(complaint(codecs.day(), text)).toMatch(/YYYY-MM-DD/);
});

describe('decimal', () => {
  const decimal = codecs.decimal();

  test.each([
    ['19.90', 19.9],
    ['-0.00', 0],
    ['+5', 5],
    ['.5', 0.5],
    ['1E+3', 1000],
    ['0E-8', 0],
    ['12.500000000000000000', 12.5],
  ])('reads "%s"', (text, value) => expect(decimal.decode(text)).toBe(value));

  test.each(['', ' 1', '1,5', '0x10', 'NaN', 'Infinity'])('refuses "%s"', (text) => {
    expect(complaint(decimal, text)).toMatch(/not a decimal number$/);
  });

  test.each(['9007199254740993', '0.12345678901234567890', '1e400', '1e-400'])(
    'refuses to round "%s"',
    (text) => {
      expect(complaint(decimal, text)).toMatch(/more digits than a number can hold$/);
    },
  );

  test.each([
    [19.9, 2, '19.90'],
    [0.1 + 0.2, 2, '0.30'],
    [1.005, 2, '1.01'],
    [-1.005, 2, '-1.01'],
    [-0.004, 2, '0.00'],
    [1234567.5, 0, '1234568'],
    [1e21, 1, '1000000000000000000000.0'],
    [1e-7, 8, '0.00000010'],
  ])('writes %d with %i places as "%s"', (value, places, text) => {
    expect(codecs.decimal({ places }).encode(value)).toBe(text);
  });

  test('with `places`, still reads all that the server has', () => {
    expect(codecs.decimal({ places: 2 }).decode('1.239')).toBe(1.239);
  });

  test.each([{ places: -1 }, { places: 1.5 }, { places: '2' }, { digits: 2 }])(
    'refuses the options %j',
    (options) => {
      expect(() => codecs.decimal(options)).toThrow(/`places` is a whole number|no option "digits"/);
    },
  );

  test('writes every number without an exponent, and reads it back', () => {
    fc.assert(
      fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
        expect(decimal.encode(value)).toMatch(/^-?\d+(\.\d+)?$/);
        expect(decimal.decode(decimal.encode(value))).toBe(value + 0);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

test('a refinement sees only decoded values, and leaves the codec that it came from alone', () => {
  const any = codecs.date();
  const recent = any.refine((date) => date.getUTCFullYear() > 2000, 'Too old');
  expect(complaint(recent, '1999-01-01T00:00Z')).toBe('Too old');
  expect(complaint(recent, 'soon')).toBe('"soon" is not an ISO 8601 date and time');
  expect(complaint(any, '1999-01-01T00:00Z')).toBeUndefined();
});
