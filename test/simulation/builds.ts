import * as current from 'haversack';
// The launcher takes this from git. See release.ts.
import * as release from 'haversack-release';
import { defineModels } from './models.js';

/** One version of the library, with models of its own making. */
export type Build = ReturnType<typeof buildOf>;

function buildOf({ openCache, rest, paging, codecs, defineModel }: typeof current) {
  return { openCache, rest, paging, models: defineModels({ codecs, defineModel }) };
}

export const CURRENT = buildOf(current);
export const RELEASE = buildOf(release);
