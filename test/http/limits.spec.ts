import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { INPUTS } from '../benchmarks/limits/inputs.js';
import { ADAPTERS } from '../support/app.js';

it.each(ADAPTERS)(
  'takes each input at its limit and refuses it past that, under a 256 MB heap on %s',
  async (adapter) => {
    const args = ['scripts/run-compiled.js', 'test/benchmarks/limits/main.ts', 'check', adapter];
    const { stdout } = await promisify(execFile)(process.execPath, args);
    expect(stdout).toContain(`${INPUTS.length} inputs are taken`);
  },
  300_000,
);
