import * as z from 'zod/v4/core';
import { configError, invalidRecord } from '../errors.js';
import { Converter } from '../model/codecs/converter.js';
import { checkSchema } from '../model/schema/check-schema.js';
import { SchemaNode } from '../model/schema/node.js';
import { orThrow } from '../model/spec.js';
import { type Store, USER_COMMIT } from '../store/store.js';
import { freeze } from '../value/freeze.js';
import { equal, type Json, own } from '../value/json.js';

const SUBJECT = '$settings';

/** Each setting is converted alone, so that one that is unset or no longer valid does not spoil the others. */
export function convertersFor(schema: z.$ZodType | undefined): Map<string, Converter> {
  if (schema === undefined) return new Map();
  const shape = schema?._zod && new SchemaNode(schema).def.shape;
  if (!shape) throw configError('openCache: `settings` must be a Zod 4 object.');
  checkSchema(schema, 'openCache settings');
  return new Map(
    Object.entries(shape).map(([name, field]) => {
      const alone = new z.$ZodObject({ type: 'object', shape: { [name]: field } });
      return [name, new Converter(alone, new SchemaNode(alone), [], [])];
    }),
  );
}

/** The untyped implementation of `Settings`, which documents it. */
export function settingsOf(store: Store, converters: ReadonlyMap<string, Converter>) {
  const converterOf = (name: string) => {
    const converter = converters.get(name);
    if (converter) return converter;
    throw invalidRecord(SUBJECT, undefined, [
      { path: name, message: 'The `settings` schema does not declare it' },
    ]);
  };
  const load = (name: string) => store.quickRead((reader) => reader.meta('setting', name));
  const settingFrom = (name: string, json: Json | undefined) => {
    const converter = converterOf(name);
    const decoded =
      (json !== undefined && converter.decode({ [name]: json }).value) || converter.decode({}).value;
    return freeze(decoded && own(decoded, name));
  };
  return {
    get: async (name: string) => settingFrom(name, converterOf(name) && (await load(name))),
    async set(name: string, value: unknown): Promise<void> {
      const json = own(orThrow(converterOf(name).encode({ [name]: value }), SUBJECT).json, name);
      await store.write(USER_COMMIT, (writer) =>
        json === undefined || value === undefined
          ? writer.removeMeta('setting', name)
          : writer.putMeta(['setting', name], json),
      );
    },
    watch(name: string, listener: (now: unknown, before: unknown) => void): () => void {
      const converter = converterOf(name);
      const spelling = (value: unknown) => converter.encode({ [name]: value }).json;
      let watching = true;
      // Reads are answered in the order asked, so each follows the one before.
      let last = load(name).then((json) => settingFrom(name, json));
      last.catch(store.onError);
      const stop = store.feed.subscribe(({ settings, inOrder }) => {
        if (inOrder && !settings.includes(name)) return;
        const before = last;
        last = load(name).then((json) => settingFrom(name, json));
        Promise.all([last, before])
          .then(([now, was]) => watching && !equal(spelling(now), spelling(was)) && listener(now, was))
          .catch((error) => store.ending.aborted || store.onError(error));
      });
      return () => {
        watching = false;
        stop();
      };
    },
  };
}
