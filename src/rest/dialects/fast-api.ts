import type { Dialect } from '../options.js';
import { offset } from '../paging.js';
import { snakeCase } from './names.js';
import { listUnder, pageSize, type SizeOptions } from './shared.js';

/**
 * FastAPI, as its tutorial and project template have it: `skip` and `limit`, a slash after a list and none after a
 * record. FastAPI redirects the other spelling, and no redirect is followed.
 */
export function fastApi(options?: SizeOptions): Dialect {
  const size = pageSize(options) ?? 100;
  return ({ name }, { path = `${snakeCase(name)}/` }) => ({
    path,
    itemPath: (key) => path.replace(/\/?(\?.*)?$/, (_, query = '') => `/${key}${query}`),
    unwrap: { list: listUnder('data') },
    paging: offset({ param: 'skip', size, total: (body) => body.count }),
  });
}
