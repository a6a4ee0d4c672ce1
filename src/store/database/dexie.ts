import type * as dexie from 'dexie';
// Dexie's main entry is compiled for old browsers, and throws if the page has loaded another version of Dexie. Its
// modern build is smaller, and has no such check. We share no tables or transactions with an app's own Dexie.
// @ts-expect-error It has no declarations of its own, and the same exports as the main entry.
import { Dexie as ModernDexie } from 'dexie/dist/modern/dexie.mjs';

export type Dexie = dexie.Dexie;
export const Dexie: typeof dexie.Dexie = ModernDexie;
