import { fileURLToPath } from 'node:url';
import * as z from 'zod';
import { StartupError } from './startup-error.js';

const besideThisFile = (path: string) => fileURLToPath(new URL(path, import.meta.url));

const wholeNumber = (max: number) => {
  const error = `must be a whole number from 0 to ${max}`;
  return z.string().regex(/^\d+$/, error).transform(Number).pipe(z.number().max(max, error));
};

const environment = z
  .object({
    HOST: z.string().default('127.0.0.1'),
    PORT: wholeNumber(65_535).default(3000),
    API_TOKEN: z
      .string()
      .regex(/^[\w.~+/-]{16,}=*$/, 'must be at least 16 letters, digits or any of . _ ~ + / -')
      .optional(),
    DATABASE_URL: z
      .string()
      .regex(/^postgres(ql)?:\/\//, 'must look like postgres://user:password@host:5432/database')
      .optional(),
    DATA_DIR: z.string().default(besideThisFile('../../.data/orders')),
    STATIC_DIR: z.string().default(besideThisFile('../app/dist')),
    SEED_ORDERS: wholeNumber(100_000).default(2000),
  })
  .refine(({ HOST, API_TOKEN }) => API_TOKEN || ['127.0.0.1', '::1', 'localhost'].includes(HOST), {
    path: ['HOST'],
    error: 'would let other machines change orders. Set API_TOKEN too, or leave HOST unset',
  });

/** Reads the server's settings from environment variables. An empty variable counts as unset. */
export function readSettings(variables: Record<string, string | undefined>) {
  const result = environment.safeParse(Object.fromEntries(Object.entries(variables).filter(([, v]) => v)));
  if (result.success) return result.data;
  throw new StartupError(
    result.error.issues.map(({ path, message }) => `${path.join()} ${message}.`).join('\n'),
  );
}
