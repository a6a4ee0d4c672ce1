/** Programs far larger than most apps, as source text, for checking that the types cope and for timing them. */

const KINDS = [
  'z.string()',
  'z.int().default(0)',
  'codecs.date().nullable()',
  "z.enum(['a', 'b', 'c'])",
  'z.object({ city: z.string(), at: z.object({ lat: z.number(), lng: z.number() }) })',
  'z.array(z.object({ sku: z.string(), price: codecs.decimal() }))',
  'z.boolean().optional()',
];

const IMPORTS = "import { codecs, defineModel, openCache } from 'haversack';\nimport * as z from 'zod';";

const lines = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');

const fields = (count: number) => lines(count, (index) => `  f${index}: ${KINDS[index % KINDS.length]},`);

/** One model with this many fields, used in queries and writes. */
export function wideModelSource(fieldCount = 300): string {
  return `${IMPORTS}
export const Wide = defineModel({
  schema: z.object({ id: z.int(), ${fields(fieldCount)} }),
  indexes: ['f0', ['f3', 'f4.at.lat']],
  listKeys: { f5: 'sku' },
  serverFields: ['f2'],
  computed: { label: (wide) => wide.f0 + wide.f4.city },
});
export const db = await openCache({ name: 'wide', models: { wide: Wide } });
const rows = await db.wide.where({ f3: 'a', $or: [{ 'f5.price': { gt: 1 } }] }).orderBy('f4.city').all();
export const label: string | undefined = rows[0]?.label;
export const total: number = await db.wide.sum('f5.price');
await db.wide.update(1, { f1: 2 });
await db.wide.duplicate(1, { f0: 'copy' });
(await db.wide.draft({ f0: 'new' })).value.f4.at.lat = 3;
// @ts-expect-error the types have not given up
db.wide.where({ 'f4.town': 'Lyon' });
// @ts-expect-error required fields are missing
await db.wide.create({ f0: 'x' });
`;
}

/** A cache with this many models in a ring, each related to both neighbours, queried and written. */
export function manyModelsSource(modelCount = 50): string {
  const name = (index: number) => `m${(index + modelCount) % modelCount}`;
  const model = (index: number) => `export const ${name(index)} = defineModel({
  schema: z.object({ id: z.int(), nextId: z.int(), ${fields(14)} }),
  indexes: [['f3', 'f2']],
  relations: {
    next: { one: '${name(index + 1)}', field: 'nextId' },
    previous: { many: '${name(index - 1)}', inverse: 'next' },
  },
});`;
  const use = (index: number) => `export const city${index}: string | undefined = (
  await db.${name(index)}.where({ f3: 'a' }).orderBy('f2').include('next.next.previous').first()
)?.next?.next?.previous[0]?.f4.city;
await db.${name(index)}.update(1, { f1: 2 });`;
  return `${IMPORTS}
${lines(modelCount, model)}
export const db = await openCache({ name: 'many', models: { ${lines(modelCount, (index) => `${name(index)},`)} } });
${lines(modelCount, use)}
db.$subscribe((change) => change.model === 'm1' && change.after?.f4.city);
await db.$transaction((tx) => tx.m0.delete(1));
// @ts-expect-error the types have not given up
db.m0.include('next.next.nope');
`;
}
