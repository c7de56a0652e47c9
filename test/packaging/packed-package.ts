import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { MANIFEST, pack, ROOT, run, SLOW_MS, useScratchFolder } from './project.js';

export const declared = Object.keys({ ...MANIFEST.dependencies, ...MANIFEST.peerDependencies });
export const required = declared.filter((name) => !MANIFEST.peerDependenciesMeta[name]?.optional);

export const WITHOUT_TYPEORM = [
  'nestjs-guardia',
  'nestjs-guardia/redis',
  'nestjs-guardia/testing',
  'nestjs-guardia/client',
];
export const WITH_TYPEORM = ['nestjs-guardia/typeorm'];

/** The tarball, and two apps that have it: `bare` with only the packages that it requires, `full` with all. */
export function usePackedPackage() {
  const scratch = useScratchFolder();
  const installed = (app: string) => join(scratch(), app, 'node_modules/nestjs-guardia');
  let tarball: string;

  async function unpack(app: string, packages: string[]) {
    mkdirSync(installed(app), { recursive: true });
    await run('tar', ['-xzf', tarball, '--strip-components=1'], installed(app));
    for (const name of [...packages, '@types/node']) {
      const link = join(scratch(), app, 'node_modules', name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(join(ROOT, 'node_modules', name), link, 'junction');
    }
  }

  beforeAll(async () => {
    tarball = await pack(scratch());
    await unpack('bare', required);
    await unpack('full', declared);
  }, SLOW_MS);

  return { scratch, installed, tarball: () => tarball };
}
