import { describeWith } from '../../support/servers.js';
import { eventFailures, runEventFaults } from './run-event-faults.js';

const TIMEOUT_MS = 420_000;

describeWith('postgres', 'two instances of the sample, killed and cut off', (postgres) => {
  describeWith('rabbitmq', 'with a flaky webhook and a broker that goes away', (rabbitmq) => {
    // Just enough events for the webhook to fail in both of its ways. `npm run test:faults` has 20 rounds.
    const run = (outbox: boolean) =>
      runEventFaults({ postgres, rabbitmq }, { seed: 4, rounds: 2, entriesPerRound: 210, outbox });

    it(
      "deliver each entry's event, in the order of its ledger",
      async () => {
        const report = await run(true);
        expect(eventFailures(report)).toEqual([]);
        expect(report).toMatchObject({ entries: 408, refusals: 20 });
        expect(Math.min(report.kills, report.cutConnections, report.webhookFailures)).toBeGreaterThan(0);
      },
      TIMEOUT_MS,
    );

    it(
      'lose some without the outbox, and the check sees it',
      async () => {
        const { webhook, broker } = await run(false);
        expect([...webhook.withoutExactlyOneEvent, ...broker.withoutExactlyOneEvent]).not.toEqual([]);
      },
      TIMEOUT_MS,
    );
  });
});
