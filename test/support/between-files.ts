import 'fake-indexeddb/auto';
import { IDBFactory } from 'fake-indexeddb';
import { vi } from 'vitest';

// Runs before each test file that shares its process with others, so that the file starts as it would alone.
// Packages stay loaded, which is where the time is saved. Vitest itself restores spies between files.
vi.useRealTimers();
vi.unstubAllGlobals();
vi.unstubAllEnvs();
vi.resetModules();
globalThis.indexedDB = new IDBFactory();
