import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** The release that clients upgrade from. It writes stored format 1. */
const RELEASE_COMMIT = 'a503bae';

const run = promisify(execFile);

/** Copies the release's source out of git into `folder`, and gives the path of its entry point. */
export async function unpackRelease(repository: string, folder: string) {
  const archive = join(folder, 'release.tar');
  await run('git', ['archive', '--output', archive, RELEASE_COMMIT, 'src'], { cwd: repository }).catch(
    (cause) => {
      const fix = 'In a shallow clone, run `git fetch --unshallow`.';
      throw new Error(`The simulation needs commit ${RELEASE_COMMIT} from git. ${fix}`, { cause });
    },
  );
  await run('tar', ['-xf', archive, '-C', folder]);
  return join(folder, 'src/index.ts');
}
