import { expect, test } from 'vitest';
import { dumpDatabase } from './raw.js';
import { leaveWork, openShelf, v1 } from './shelf.js';

const NAME = 'Ærø “東京” 📚\r\n';

async function exported() {
  const { db: source, open } = await openShelf();
  await leaveWork(source);
  await source.books.ingest(
    JSON.parse(`{ "id": 9, "name": ${JSON.stringify(NAME)}, "__proto__": { "kept": 1 } }`),
  );
  const name = crypto.randomUUID();
  return { source, name, text: await source.$export(), db: await open(v1, { name }) };
}

const utf8 = (text) => new TextEncoder().encode(text);
function utf16(text, littleEndian) {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let at = 0; at < text.length; at++) view.setUint16(at * 2, text.charCodeAt(at), littleEndian);
  return view.buffer;
}
const indented = (text) => JSON.stringify(JSON.parse(text), null, 2);
const reversed = (_, part) =>
  part?.constructor === Object ? Object.fromEntries(Object.entries(part).reverse()) : part;

test.each([
  ['text with a byte-order mark', (text) => `\uFEFF${text}`],
  ['UTF-8 with a byte-order mark', (text) => utf8(`\uFEFF${indented(text)}`)],
  ['UTF-16LE with a mark', (text) => utf16(`\uFEFF${indented(text)}`, true)],
  ['UTF-16BE with a mark', (text) => utf16(`\uFEFF${indented(text)}`, false)],
  ['UTF-16LE without one', (text) => utf16(text, true)],
  ['UTF-16BE without one', (text) => utf16(text, false)],
  ['indented lines that end in CRLF', (text) => `${indented(text)}\n`.replaceAll('\n', '\r\n')],
  ['JSON with its fields reordered', (text) => JSON.stringify(JSON.parse(text), reversed)],
  ['text that was read in a legacy code page', (text) => new TextDecoder('windows-1252').decode(utf8(text))],
  ['a Blob', (text) => new Blob([text])],
  ['part of a larger buffer', (text) => utf8(`junk${text}`).subarray(4)],
])('a backup opens the same as %s', async (_, saveAs) => {
  const { source, text, db } = await exported();
  await db.$import(saveAs(text));
  expect(await db.books.all()).toEqual(await source.books.all());
  expect((await db.books.get(9)).name).toBe(NAME);
  expect(await db.$export()).toContain('"__proto__":{"kept":1}');
});

/** Changed by someone who also took the checksum out. */
const edited = (change) => (text) => {
  const { checksum: _, ...backup } = JSON.parse(text);
  change(backup, backup.models.books.records);
  return JSON.stringify(backup);
};
const nested = (depth) => JSON.parse(`${'['.repeat(depth)}${']'.repeat(depth)}`);

test.each([
  ['empty', () => ' \r\n', 'invalid', /it is empty/],
  ['cut short', (text) => text.slice(0, -40), 'invalid', /cut short or not JSON/],
  [
    'cut inside a UTF-16 character',
    (text) => utf16(text, true).slice(0, -1),
    'invalid',
    /not valid UTF-16LE/,
  ],
  ['in a code page', () => Uint8Array.of(0x7b, 0x22, 0xe9, 0x22), 'invalid', /save it as UTF-8/],
  ['compressed', () => Uint8Array.of(0x1f, 0x8b, 8, 0), 'invalid', /unpack it/],
  ['other JSON', () => '[{"id":1}]', 'invalid', /not written by \$export/],
  ['already parsed', (text) => JSON.parse(text), 'invalid', /text, bytes or a Blob/],
  [
    'changed in one letter',
    (text) => text.replace('Villette', 'Vill3tte'),
    'invalid',
    /changed since it was written/,
  ],
  ['of a later format', edited((backup) => backup.haversack++), 'outdated', /newer haversack/],
  ['without its models', edited((backup) => delete backup.models), 'invalid', /models is missing/],
  [
    'without a base',
    edited((_, [first]) => delete first.state.base),
    'invalid',
    /books\.records\.0\.state\.base/,
  ],
  [
    'filed under a wrong key',
    edited((_, records) => records.at(-1).key++),
    'invalid',
    /books 10.*not the key/,
  ],
  ['holding a record twice', edited((_, records) => records.push(records[1])), 'invalid', /books 1.*twice/],
  [
    'holding a rounded integer',
    edited((_, [, { json }]) => Object.assign(json, { n: 2 ** 60 })),
    'invalid',
    /2\^53/,
  ],
  [
    'too deep in a record',
    edited((_, [, { json }]) => Object.assign(json, { n: nested(70) })),
    'limit',
    /depth/,
  ],
  [
    'too deep in a setting',
    edited(({ settings }) => Object.assign(settings, { n: nested(900) })),
    'limit',
    /deeper/,
  ],
])('a backup that is %s is refused by cause, with nothing changed', async (_, damage, code, message) => {
  const { text, db, name } = await exported();
  const before = await dumpDatabase(name);
  await expect(db.$import(damage(text))).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
  expect(await dumpDatabase(name)).toEqual(before);
});

test('a backup that was repaired by hand opens once its checksum is taken out', async () => {
  const { text, db } = await exported();
  await db.$import(edited((_, records) => Object.assign(records.at(-1).json, { name: 'Repaired' }))(text));
  expect(await db.books.get(9)).toMatchObject({ name: 'Repaired' });
});
