import { codecs } from 'haversack';
import { expect, test, vi } from 'vitest';
import * as z from 'zod';
import { openDesk } from './desk.js';

const settings = z.object({
  theme: z.enum(['light', 'dark']).default('light'),
  columns: z.array(z.string()).default(['id']),
  seenAt: codecs.date().optional(),
  depot: z.string().nullable(),
});

test('a setting is its default until it is set, and then outlasts a reload without being sent', async () => {
  const { db, reload } = await openDesk({ settings });
  const read = (cache) => Promise.all(Object.keys(settings.shape).map((name) => cache.$settings.get(name)));
  expect(await read(db)).toEqual(['light', ['id'], undefined, undefined]);
  await db.$settings.set('theme', 'dark');
  await db.$settings.set('seenAt', new Date(5));
  await db.$settings.set('depot', null);
  expect(db.$sync.status.pending).toBe(0);
  const values = await read(await reload());
  expect(values).toEqual(['dark', ['id'], new Date(5), null]);
  expect(() => values[1].push('x')).toThrow(TypeError);
});

test('undefined unsets a setting, so that it follows the default again', async () => {
  const { db, openTab } = await openDesk({ settings });
  await db.$settings.set('theme', 'dark');
  await db.$settings.set('theme', undefined);
  const later = await openTab({ settings: z.object({ theme: z.string().default('auto') }) });
  expect(await later.$settings.get('theme')).toBe('auto');
});

test('a wrong value or name is refused and changes nothing', async () => {
  const { db } = await openDesk({ settings });
  await db.$settings.set('theme', 'dark');
  await expect(db.$settings.set('theme', 'blue')).rejects.toMatchObject({
    code: 'invalid',
    issues: [{ path: 'theme' }],
  });
  await expect(db.$settings.set('colour', 'blue')).rejects.toThrow('does not declare');
  await expect(db.$settings.get('constructor')).rejects.toThrow('does not declare');
  expect(await db.$settings.get('theme')).toBe('dark');
});

test('a stored value that a later schema refuses reads as the default, and is kept', async () => {
  const { db, openTab } = await openDesk({ settings });
  await db.$settings.set('theme', 'dark');
  const later = await openTab({ settings: z.object({ theme: z.enum(['day', 'night']).default('day') }) });
  expect([await later.$settings.get('theme'), await db.$settings.get('theme')]).toEqual(['day', 'dark']);
});

test('watch tells real changes of its own setting, from any tab', async () => {
  const { db, openTab } = await openDesk({ settings });
  const other = await openTab();
  const listener = vi.fn();
  db.$settings.watch('theme', listener);
  db.$settings.watch('theme', listener)();
  await db.$settings.set('theme', 'light');
  await db.$settings.set('columns', []);
  await other.$settings.set('theme', 'dark');
  await expect.poll(() => listener.mock.calls).toEqual([['dark', 'light']]);
});
