import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describeWith } from '../support/servers.js';

const TIMEOUT_MS = 600_000;

// Each run is a process of its own, since it needs its own TypeORM and must see its own unhandled rejections.
for (const [index, server] of (['postgres', 'mysql'] as const).entries()) {
  describeWith(server, `500 generated handlers on ${server}, under TypeORM 1 and 0.3.20`, () => {
    it(
      'leave the answer, the rows and the events in agreement',
      async () => {
        const command = `scripts/run-compiled.js test/faults/main.ts --only handlers --handlers 500 --seed ${500 * index} --target ${server}/1 --target ${server}/0.3`;
        const { stdout } = await promisify(execFile)(process.execPath, command.split(' ')).catch(
          (failure) => {
            throw new Error(`${failure.stdout}\n${failure.stderr}`);
          },
        );
        expect(stdout).toMatch(/\| Handlers \| 250 \| 250 \|[^]*\nPassed\.\n$/);
      },
      TIMEOUT_MS,
    );
  });
}
