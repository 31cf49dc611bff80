import { existsSync, rmSync } from 'node:fs';
import module from 'node:module';
import { join } from 'node:path';
import { build } from './build.ts';
import { qwenHome } from './paths.ts';

/** Keeps V8's compiled form of the chunks that load from now on, for the next start. Node 20 cannot. */
export function useCompileCache(): void {
  const { enableCompileCache } = module as { enableCompileCache?: (folder: string) => unknown };
  if (enableCompileCache === undefined) return;
  const allVersions = join(qwenHome(), 'cache', 'compiled');
  const folder = join(allVersions, build.version);
  try {
    if (!existsSync(folder)) rmSync(allVersions, { recursive: true, force: true });
    enableCompileCache(folder);
  } catch {
    // It only saves time.
  }
}
