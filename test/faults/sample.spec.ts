import { describeWith } from '../support/servers.js';
import { runFaults } from './run-faults.js';

const TIMEOUT_MS = 240_000;

describeWith('postgres', 'two instances of the sample, killed and cut off from the database', (url) => {
  // One kill while records stall and one without, each of another instance. `npm run test:faults` has 40 rounds.
  const plan = { seed: 4, rounds: 2, entriesPerRound: 60 };

  it(
    'write each entry exactly once',
    async () => {
      const report = await runFaults(url, { ...plan, sharedTransaction: true });
      expect(report).toMatchObject({
        keys: 120,
        crashes: [],
        violations: {
          notExactlyOneEntry: [],
          acknowledgedButMissing: [],
          differingAnswers: [],
          wrongBalances: [],
        },
      });
      expect(report.retries['lost connection']).toBeGreaterThan(0);
      expect(report.cutConnections).toBeGreaterThan(0);
    },
    TIMEOUT_MS,
  );

  it(
    'double some without the shared transaction, and the check sees it',
    async () => {
      const { violations } = await runFaults(url, { ...plan, sharedTransaction: false });
      expect(violations.notExactlyOneEntry).not.toEqual([]);
    },
    TIMEOUT_MS,
  );
});
