import { defineModel, openCache, rest } from 'haversack';
import * as z from 'zod';
import { dumpDatabase, dumpToText } from '../../store/raw.js';

// The app in the page and in the worker. It is bundled once with the release, and once with today's code.

const schema = z.object({ id: z.int(), text: z.string(), isMigrated: z.boolean().optional() });
const VERSION_2 = { version: 2, migrations: { 2: (note) => ({ ...note, isMigrated: true }) } };

export const optionsOf = ({ migrate = false } = {}) => ({
  name: 'notes',
  models: { notes: defineModel({ schema, indexes: ['text'], ...(migrate && VERSION_2) }) },
  settings: z.object({ theme: z.string().default('light') }),
  // No request times out within a test, so that a held one is ended by the test alone.
  remote: rest({ baseUrl: location.origin, idempotencyHeader: 'Idempotency-Key', timeout: 600_000 }),
  autoSync: false,
});

// What the tests' `evaluate` callbacks find as globals.
Object.assign(globalThis, {
  async openNotes(options) {
    globalThis.db = await openCache(optionsOf(options));
  },
  dump: async () => dumpToText(await dumpDatabase('notes')),
  /** The code of the error that `action` throws or rejects with. */
  async codeOf(action) {
    try {
      await action();
      return 'no failure';
    } catch (error) {
      return error.code;
    }
  },
});
